import numpy as np
import pytest
from support import mode_of

import parnlcme as pn

EVEN = pn.EvenDefect(3, 3)  # its pitchfork is at norm 0.805051


def sampled(rows, noise=0.0, seed=0):
    z = np.linspace(-6, 6, rows)
    kappa = EVEN.kappa(z) + noise * np.random.default_rng(seed).normal(size=rows)
    return pn.TableDefect(z, kappa, settled=0.1)


@pytest.mark.parametrize(("rows", "noise"), [(41, 0), (81, 0), (201, 0.003), (5000, 0.01)])
def test_the_errors_cover_the_grating_that_was_sampled(rows, noise):
    truth, mode = mode_of(EVEN, -0.2, 0.6), mode_of(sampled(rows, noise), -0.2, 0.6)
    found = pn.spectrum(mode)
    assert found.verdict == "stable"
    assert abs(found.eigenvalues - pn.spectrum(truth).eigenvalues) < found.errors
    assert found.errors < 0.05
    assert abs(mode.frequency - truth.frequency) < mode.frequency_error


def test_rows_that_do_not_resolve_the_defect_give_no_verdict_in_a_sum_either():
    table = sampled(9)
    for defect in table, pn.SumDefect([(table, 2.0)]), pn.SumDefect([(EVEN, 9.0), (table, 0.0)]):
        lowest = pn.linear_modes(table)[1].frequency
        found = pn.spectrum(mode_of(defect, lowest, 0.6))
        assert found.verdict == "unresolved" and "table's rows" in found.reason


def test_no_verdict_contradicts_a_grating_that_has_the_same_rows():
    z = np.linspace(-4, 4, 161)
    table = pn.TableDefect(z, np.where(abs(z) < 0.525, -2, 1))
    wells = [pn.PiecewiseDefect([-edge, edge], [1, -2, 1]) for edge in (0.505, 0.545)]
    seen = set()
    for norm in np.linspace(0.5, 1.0, 11):
        verdict = pn.spectrum(mode_of(table, -0.2, norm)).verdict
        truths = {pn.spectrum(mode_of(well, -0.2, norm)).verdict for well in wells}
        assert verdict == "unresolved" or truths == {verdict}
        seen.add(verdict)
    assert seen == {"stable", "unresolved", "unstable"}


def test_a_fine_table_keeps_its_verdicts_beside_a_pitchfork():
    table = sampled(601)
    verdicts = [pn.spectrum(mode_of(table, -0.2, norm)).verdict for norm in (0.805, 0.8051)]
    assert verdicts == ["stable", "unstable"]


def test_a_stable_interval_holds_for_every_grating_that_has_the_same_rows():
    z = np.linspace(-4, 4, 161)
    wells = [pn.PiecewiseDefect([-edge, edge], [1, -2, 1]) for edge in (0.502, 0.548)]
    stop, *onsets = (
        pn.branch(mode_of(defect, -0.2, 0.1).linear, norms=[0.3, 1.0]).stable_intervals[0].stop
        for defect in (pn.TableDefect(z, np.where(abs(z) < 0.525, -2, 1)), *wells)
    )
    assert min(onsets) - np.ptp(onsets) < stop < min(onsets)

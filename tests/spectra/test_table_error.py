import numpy as np
import pytest
from support import STABILITY, mode_of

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


def twins(difference, digits, distance=4.5):
    z = np.linspace(-12, 12, 481)
    kappa = EVEN.kappa(z + distance) + pn.EvenDefect(3 + difference, 3).kappa(z - distance) - 1
    return z, kappa.round(digits)


def steps():
    """The second well is one row wider than the first."""
    z = np.linspace(-6, 6, 1201)
    return z, pn.PiecewiseDefect([-4.405, -3.595, 3.595, 4.415], [1, -2, 1, -2, 1]).kappa(z)


@pytest.mark.parametrize(
    "rows",
    [twins(2e-3, 3), twins(4e-6, 12), steps()],
    ids=["within the rounding", "within 1e-5", "within a row"],
)
def test_no_verdict_rests_on_a_mirror_that_was_imposed_on_near_twins(rows):
    mirrored, given = pn.TableDefect(*rows), pn.TableDefect(*rows, symmetrize=False)
    assert mirrored.mirror
    assert pn.spectrum(mode_of(given, -1, 0.3)).verdict == "stable"
    found = pn.spectrum(mode_of(mirrored, -1, 0.3))
    assert (found.verdict, found.unstable_count) == ("unresolved", None)
    assert "made symmetric, but as they are given it is stable" in found.reason


def test_near_twins_give_no_verdict_in_a_sum_either():
    shifted = pn.SumDefect([(pn.TableDefect(*twins(2e-3, 3)), 1.0)])
    assert "made symmetric" in pn.spectrum(mode_of(shifted, -1, 0.3)).reason


def test_twins_keep_a_verdict_that_their_lopsided_rows_share():
    upper = pn.linear_modes(pn.TableDefect(*twins(2e-3, 3)))[1]
    assert pn.spectrum(pn.nonlinear_mode(upper, 0.3)).verdict == "stable"
    assert pn.spectrum(mode_of(pn.TableDefect(*twins(0, 3)), -1, 0.3)).verdict == "unstable"


def test_a_job_on_near_twins_is_unresolved(run, tmp_path):
    np.savetxt(tmp_path / "twins.txt", np.transpose(twins(2e-3, 3)), header="z kappa", comments="")
    job = """defect = { family = "table", file = "twins.txt" }
branch = { near_frequency = -1.0, norms = [0.3] }"""
    (branch,) = run(STABILITY + job, status=3).summary()["branches"]
    (point,) = branch["points"]
    assert point["verdict"] == "unresolved" and "made symmetric" in point["reason"]
    assert not any(interval["stop"] > 0.1 for interval in branch["stable_intervals"])


@pytest.mark.slow
def test_near_twins_give_no_verdict_on_a_device_either():
    mirrored, given = (
        pn.Device(pn.TableDefect(*twins(2e-3, 3), symmetrize=choice), length=40)
        for choice in (True, False)
    )
    assert pn.spectrum(mode_of(given, -1, 0.3)).verdict == "stable"
    assert "made symmetric" in pn.spectrum(mode_of(mirrored, -1, 0.3)).reason

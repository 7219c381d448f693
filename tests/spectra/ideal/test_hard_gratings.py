from dataclasses import dataclass

import numpy as np
import pytest
from support import mode_of

import parnlcme as pn
from parnlcme.model.gratings.defect import Defect
from parnlcme.spectra.ideal.sheets import far_plane, principal
from parnlcme.spectra.ideal.transfer import Transfer, carrier
from parnlcme.spectra.settings import Search
from parnlcme.spectra.spectrum import find_spectrum
from parnlcme.steady.bound.linearization import linearize

WELL = pn.EvenDefect(3, 3)


def dip(width, area=0.2):
    return pn.PiecewiseDefect([-width / 2, width / 2], [1, 1 - area / width, 1])


def thick(half):
    return pn.PiecewiseDefect([-half, 0, half], [-1, -3, 3, 1])


def twins(half):
    return pn.SumDefect([(WELL, -half), (WELL, half)])


@pytest.mark.parametrize(("area", "frequency", "norm"), [(0.2, 1, 1.0), (1.0, -1, 0.6)])
def test_a_narrow_dip_converges_to_a_point(area, frequency, norm):
    found = [pn.spectrum(mode_of(dip(w, area), frequency, norm)) for w in (1e-3, 1e-4, 1e-7)]
    assert len({(s.verdict, s.unstable_count) for s in found}) == 1
    assert found[0].verdict == ("stable" if frequency > 0 else "unstable")
    first, second, limit = (s.eigenvalues for s in found)
    assert abs(first - limit) / abs(second - limit) == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(
    "defect",
    [
        dip(0.01, 1.0),
        pn.EvenDefect(100, 400),
        pn.PiecewiseDefect([-1, -0.995, 1, 1.004], [1, -29, 1, -29, 1]),
    ],
)
def test_a_harmless_spike_has_no_root_beyond_the_short_contour(defect):
    mode = mode_of(defect, -1, 0.3)
    short, long = pn.spectrum(mode), find_spectrum(mode, Search(re_max=250))
    assert short.contour.real.max() < 30
    assert short.verdict == long.verdict != "unresolved"
    assert short.eigenvalues == pytest.approx(long.eigenvalues, abs=1e-10)


def test_two_strong_spikes_are_a_cavity_and_are_not_ignored():
    cavity = pn.PiecewiseDefect([-1, -0.99999, 0.99999, 1], [1, -2e5, 1, -2e5, 1])
    mode = mode_of(cavity, -1, 0.3)
    assert not linearize(mode).ignores_spikes
    assert "narrow, strong features" in pn.spectrum(mode).reason


@pytest.mark.parametrize("half", [90, pytest.param(400, marks=pytest.mark.slow)])
def test_a_thick_grating_does_not_overflow(half):
    assert pn.spectrum(mode_of(thick(half), 0, 0.5)).verdict == "stable"


def test_thick_layers_do_not_move_a_root():
    # Inside them, the mode lives in a grating of strength 1.5, and so does its first root.
    def trap(half):
        return pn.PiecewiseDefect([-half, -3, 3, half], [1, 1.5, 0, 1.5, 1])

    thin, thicker = (pn.spectrum(mode_of(trap(half), -0.3, 0.3)) for half in (12, 30))
    assert thin.unstable_count == thicker.unstable_count == 6
    assert thin.eigenvalues[0] == pytest.approx(thicker.eigenvalues[0], abs=1e-8)


def test_degenerate_modes_are_right_and_are_named_as_the_cause():
    modes = pn.linear_modes(pn.EvenDefect(100, 3))
    z = np.linspace(-8, 8, 4001)
    fields = np.array([mode.fields(z).ravel() for mode in modes])
    assert fields.conj() @ fields.T * (z[1] - z[0]) == pytest.approx(np.eye(2), abs=1e-5)
    assert all(abs(mode.frequency) < mode.frequency_error < 1e-13 for mode in modes)
    found = pn.spectrum(pn.nonlinear_mode(modes[0], 0.1))
    assert found.verdict == "unresolved" and "degenerate to rounding" in found.reason


def test_degenerate_modes_without_a_symmetry_start_no_branch():
    lopsided = pn.SumDefect([(WELL, -40), (WELL, 0), (pn.EvenDefect(1, 3), 40)])
    linear = min(pn.linear_modes(lopsided), key=lambda mode: abs(mode.frequency + 0.221))
    with pytest.raises(pn.ConvergenceError, match="degenerate to rounding"):
        linear.require_distinct()


@pytest.mark.parametrize("half", [10, 13, 16])
def test_far_twins_have_each_root_of_one_well_twice(half):
    mode = mode_of(twins(half), -0.23, 0.6)
    found, single = pn.spectrum(mode), pn.spectrum(mode_of(WELL, -0.2, 0.6 / 2**0.5))
    assert (found.verdict, found.unstable_count) == ("unstable", 1)
    assert found.eigenvalues[1:] == pytest.approx(single.eigenvalues.repeat(2), abs=1e-7)
    assert found.krein.tolist() == [0, 1, 1]
    assert found.parity[0] == -1 and sorted(found.parity[1:]) == [-1, 1]
    # The two-mode model: beta^2 = -2 splitting shift, with the mode's nonlinear shift.
    splitting = np.diff([m.frequency for m in pn.linear_modes(mode.defect)])[0]
    shift = mode.linear.frequency - mode.frequency
    assert found.growth_rate == pytest.approx((2 * splitting * shift) ** 0.5, rel=0.4)


@pytest.mark.parametrize("half", [7, 20])
def test_a_root_far_from_the_mode_has_its_signature(half):
    pair = pn.SumDefect([(WELL, -half), (pn.EvenDefect(3.6, 3), half)])
    # Each root is another linear mode, and all of those lie above the lowest, or below the highest.
    for frequency, sign in ((-1, 1), (1, -1)):
        assert pn.spectrum(mode_of(pair, frequency, 0.1)).krein.tolist() == [sign] * 3


def test_a_root_far_from_the_mode_has_its_eigenfunction():
    pair = pn.SumDefect([(WELL, -20), (pn.EvenDefect(3.6, 3), 20)])
    mode, z = mode_of(pair, -1, 0.6), np.linspace(-40, 40, 801)
    other = pn.linear_modes(pair)[1]
    beta = pn.spectrum(mode).eigenvalues[0]
    assert beta == pytest.approx(other.frequency - mode.frequency, abs=1e-12)
    size = abs(other.fields(z))
    y = abs(pn.Eigenfunction(mode, beta).perturbation(z))
    assert y / y.max() == pytest.approx(size / size.max(), abs=1e-8)
    with pytest.raises(pn.InputError, match="not an eigenvalue"):
        pn.Eigenfunction(mode, beta + 0.01)


def test_a_users_own_defect_need_not_be_hashable():
    @dataclass
    class Own(Defect):
        b: float
        kappa_ends, support = (1.0, 1.0), (-12.0, 12.0)

        def kappa(self, z):
            return 1 - self.b / np.cosh(3 * z)

        def describe(self):
            return {}

    own, built_in = (pn.spectrum(mode_of(d, -0.2, 0.6)) for d in (Own(3.0), WELL))
    assert own.eigenvalues == pytest.approx(built_in.eigenvalues, abs=1e-10)


def test_two_detaching_solitons_have_their_slow_roots_in_pairs():
    found = pn.spectrum(mode_of(pn.OddDefect(0.5, 1, 2.5), 2.5, 2.65))
    assert found.verdict == "unstable"
    assert sorted(found.parity[:2]) == sorted(found.parity[2:4]) == [-1, 1]
    assert np.diff(found.eigenvalues[:4].real).min() > 1000 * found.errors[:4].max()


def test_a_wide_defect_needs_no_long_contour():
    mode = mode_of(pn.EvenDefect(1, 0.15), 0.2, 0.5)
    short, long = pn.spectrum(mode), find_spectrum(mode, Search(re_max=10))
    assert short.contour.real.max() < 4
    assert short.eigenvalues == pytest.approx(long.eigenvalues, abs=1e-10)


def test_the_longer_blocks_of_a_wide_defect_give_the_same_planes():
    problem = linearize(mode_of(pn.EvenDefect(1, 0.05), 0.2, 0.5))
    points = principal(problem, np.array([0.3, 2.5 + 0.1j, 1 + 0.01j, 0.2j]))
    forms = far_plane(problem, points, 1)
    mixed, logs = carrier(problem, 1, 4.0)(points, forms.copy())
    plain = Transfer(problem, 1, 4.0)(points, forms)
    misses = abs(mixed * np.exp(logs) - plain).max(axis=0) / abs(plain).max(axis=0)
    assert 0 < misses.max() < 1e-10


def test_an_unresolved_spectrum_has_no_count():
    found = pn.spectrum(pn.GapSoliton(0, 3.14))
    assert (found.verdict, found.unstable_count, found.winding_number) == ("unresolved", None, None)

import re

import numpy as np
import pytest
from support import mode_of

import parnlcme as pn
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import PhaseShift

EVEN = pn.EvenDefect(3, 3)
GROWTH = 0.2234854  # of EVEN at norm 0.9, by an independent solver


def spectrum_of(defect, frequency=-0.2, norm=0.9):
    return pn.spectrum(mode_of(defect, frequency, norm))


@pytest.mark.parametrize(
    ("z", "digits"),
    [
        (np.linspace(-200, 200, 8001), 12),
        (np.linspace(-6, 7.03, 150), 12),
        (np.linspace(-9, 12, 30_000), 4),
        (np.sinh(np.linspace(-3, 3.2, 9000)), 6),
        pytest.param(np.linspace(-12, 12, 1_000_000), 9, marks=pytest.mark.slow),
    ],
    ids=["padded", "off centre", "rounded", "uneven", "longest"],
)
def test_the_number_of_rows_changes_no_verdict(z, digits):
    table = pn.TableDefect(z, EVEN.kappa(z).round(digits))
    assert table.mirror and len(table.landmarks) < 2000
    found = spectrum_of(table)
    assert found.verdict == "unstable"
    assert found.growth_rate == pytest.approx(GROWTH, abs=1e-5)


@pytest.mark.parametrize("rows", [333, 334, 1001, 5003])
@pytest.mark.parametrize("dip", [0.0, 0.2])
def test_steps_that_may_be_symmetric_are_so_at_any_number_of_rows(rows, dip):
    z, twins = np.linspace(-5, 5.37, rows), [-1.5, -0.7, 0.7, 1.5]
    smooth = 1 - dip * np.exp(-(z**2))
    kappa = pn.PiecewiseDefect(twins, [1, 0, 1, 0, 1]).kappa(z) * smooth
    assert pn.TableDefect(z, kappa).mirror.centre == pytest.approx(0, abs=z[1] - z[0])
    for edges, depths in ([-1.5, -0.7, 0.7, 1.6], [1, 0, 1, 0, 1]), (twins, [1, 0, 1, 0.05, 1]):
        assert not pn.TableDefect(z, pn.PiecewiseDefect(edges, depths).kappa(z) * smooth).mirror


def test_a_lopsided_table_is_not_made_symmetric():
    for rows in (400, 20_000):
        z = np.linspace(-8, 8, rows)
        assert pn.TableDefect(z, EVEN.kappa(z) + 1e-3 * z * np.exp(-(z**2))).mirror is None


@pytest.mark.parametrize("rows", [201, 20_001])
@pytest.mark.parametrize("edge", [0.5, 0.503], ids=["a row halfway up", "between two rows"])
def test_steps_do_not_overshoot(rows, edge):
    z = np.linspace(-5, 5, rows).round(9)
    slope = 1 + 0.2 * np.exp(-2 * z**2)
    kappa = slope * (1 + np.sign(abs(z) - edge)) / 2
    values = pn.TableDefect(z, kappa).kappa(np.linspace(-1, 1, 400_001))
    assert values.min() > -1e-9 and values.max() < kappa.max() + 2e-3


def test_many_rows_of_a_step_give_the_piecewise_grating():
    z = np.linspace(-5, 5, 50_000)
    table = pn.TableDefect(z, np.where(abs(z) < 0.55, -1, 1))
    expected = spectrum_of(pn.PiecewiseDefect([-0.55, 0.55], [1, -1, 1])).eigenvalues
    assert spectrum_of(table).eigenvalues == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("rows", [200, 5000])
def test_a_few_far_rows_only_extend_the_background(rows):
    z, far = np.array([-500, *np.linspace(-5, 5, rows), 300, 500]), np.linspace(5, 500, 1000)
    table = pn.TableDefect(z, 1 - np.exp(-(z**2)))
    assert table.kappa(np.append(-far, far)) == pytest.approx(1, abs=1e-10)
    assert table.describe()["profile_error"] < 1e-4


def test_pairs_of_close_rows_are_a_piecewise_grating():
    table = pn.TableDefect([-5, -0.55001, -0.54999, 0.54999, 0.55001, 5], [1, 1, -1, -1, 1, 1])
    found = spectrum_of(table)
    expected = spectrum_of(pn.PiecewiseDefect([-0.55, 0.55], [1, -1, 1])).eigenvalues
    assert found.verdict == "unstable" and found.errors < 1e-4
    assert found.eigenvalues == pytest.approx(expected, abs=1e-10)


def test_a_narrow_feature_of_a_long_noisy_table_is_kept():
    z = np.linspace(-50, 50, 50_001)
    noise = 1e-3 * np.random.default_rng(1).normal(size=len(z))
    table = pn.TableDefect(z, 1 - np.exp(-(((z - 7) / 0.05) ** 2)) + noise)
    fine = np.linspace(6, 8, 2001)
    assert table.kappa(fine) == pytest.approx(1 - np.exp(-(((fine - 7) / 0.05) ** 2)), abs=0.02)


@pytest.mark.parametrize("rows", [9, 21, 41, 81, 401])
def test_the_profile_error_covers_the_true_one(rows):
    z, fine = np.linspace(-6, 6, rows), np.linspace(-6, 6, 10_001)
    table = pn.TableDefect(z, EVEN.kappa(z))
    error = abs(table.kappa(fine) - EVEN.kappa(fine)).max()
    assert error <= table.describe()["profile_error"]
    assert rows < 400 or table.describe()["profile_error"] < 1e-5
    assert (table.unresolved_at is not None) == (rows < 41)


def test_noise_names_the_setting_that_accepts_it():
    z = np.linspace(-6, 6, 601)
    kappa = EVEN.kappa(z) + 0.01 * np.random.default_rng(0).normal(size=len(z))
    with pytest.raises(pn.InputError, match=r"as noise does.*settled = ") as refusal:
        pn.TableDefect(z, kappa)
    settled = float(re.search(r"settled = (\S+)", str(refusal.value))[1])
    assert pn.TableDefect(z, kappa, settled=settled).kappa_inf == pytest.approx(1, abs=4e-3)


def test_a_smooth_phase_is_a_potential_however_it_is_given():
    z = np.linspace(-12, 12, 801)
    kappa, phase = 1 - 0.5 / np.cosh(2 * z), 4 * np.tanh(z) + 1
    gauged = pn.TableDefect(z, kappa, potential=-2 / np.cosh(z) ** 2)
    expected = [mode.frequency for mode in pn.linear_modes(gauged)]
    for table in (
        pn.TableDefect(z, kappa, phase=phase),
        pn.TableDefect(z, kappa, phase=phase % (2 * np.pi)),
        pn.TableDefect(z, kappa * np.exp(1j * phase)),
    ):
        assert table.mirror
        assert [m.frequency for m in pn.linear_modes(table)] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("angle", [2.0, np.pi, 4.5])
def test_a_step_of_the_phase_is_a_phase_shift(angle):
    z = np.linspace(-5, 5, 100)
    table = pn.TableDefect(z, np.ones(100), phase=angle * (z > 0))
    expected = -np.cos(angle / 2 - 0.75 * 0.4**2)
    assert mode_of(table, 0, 0.4).frequency == pytest.approx(expected, abs=1e-10)


def test_in_a_sum_the_phase_of_a_table_adds_and_its_sign_stays():
    z, fine = np.linspace(-15, 15, 1501), np.linspace(-3, 3, 50)
    table = pn.TableDefect(z, EVEN.kappa(z), phase=np.tanh(2 * z))
    both = pn.SumDefect([(table, 0), (pn.EvenDefect(0.5, 1), 0), (PhaseShift(1.0), 0)])
    expected = (EVEN.kappa(fine) - 0.5 / np.cosh(fine)) * np.exp(
        1j * (np.tanh(2 * fine) + (fine > 0))
    )
    assert both.kappa(fine) == pytest.approx(expected, abs=1e-5)


def test_a_profile_that_falls_to_zero_has_ends():
    z = np.linspace(2, 14, 200)
    table = pn.TableDefect(z, np.exp(-((z - 8) ** 2) / 6))
    assert Device(table).ends == (2, 14)
    with pytest.raises(pn.InputError, match="has ends"):
        pn.linear_modes(table)

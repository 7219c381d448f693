"""Blocks that are joined for a band of frequencies, against plain products and closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import parnlcme as pn
from parnlcme.linear.poles import search_band
from parnlcme.linear.scattering import Blocks, Demand


def through_sections(widths, kappas, w):
    """1 / t, from the matrix exponential of each uniform section."""
    wave = np.array([1, 0], complex)
    for width, kappa in zip(widths[::-1], kappas[::-1], strict=True):
        wave = expm(-1j * width * np.array([[w, kappa], [-kappa, -w]])) @ wave
    return wave[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_chains_of_bands_give_the_product_of_the_sections(seed):
    random = np.random.default_rng(seed)
    widths = random.uniform(0.01, 12, 14) if seed % 2 else np.full(14, 8.0)
    kappas = random.choice([0, 0.5, 1], len(widths))
    kappas[[0, -1]] = 1
    edges = np.cumsum([0, *widths])
    device = pn.Device(pn.PiecewiseDefect(edges, [0, *kappas, 0]))
    blocks = Blocks(device, 5.0, demand=Demand(2000, 0.02))
    w = random.uniform(-4.9, 4.9, 40) + 0.02j * random.uniform(-1, 1, 40)
    w = np.append(w, [0, 1, -1, 0.5, 2 + 1j])  # the last lies outside every band
    lengths = [len(chain) for chain, _ in blocks.chains_for(w)]
    assert np.median(lengths) < max(lengths) / 5

    waves = blocks.at_input(w)
    incoming, log_slope = waves.component(1)
    expected = np.array([through_sections(widths, kappas, at) for at in w])
    assert np.exp(waves.log_size) * incoming == pytest.approx(expected, rel=1e-9)
    ahead, behind = ([through_sections(widths, kappas, at + h) for at in w] for h in (1e-7, -1e-7))
    assert log_slope == pytest.approx(np.log(np.divide(ahead, behind)) / 2e-7, rel=1e-4)


def test_a_long_cavity_has_the_resonances_of_its_round_trip():
    mirror, gap = 1.5, 400.0
    edges = np.cumsum([0, mirror, gap, mirror])
    found = pn.poles(pn.Device(pn.PiecewiseDefect(edges, [0, 1, 0, 1, 0])), band=(-1.2, 1.2))
    w = np.array([pole.frequency - 1j * pole.leakage for pole in found])
    rate = np.sqrt(1 - w**2)
    reflection = 1j / (rate / np.tanh(rate * mirror) - 1j * w)
    assert reflection**2 * np.exp(2j * w * gap) == pytest.approx(1, abs=1e-10)
    # None is missing: each is half a turn of the one-way phase from the next.
    assert np.diff(w.real) == pytest.approx(math.pi / gap, rel=0.01)
    assert max(w.real[0] + 1.2, 1.2 - w.real[-1]) < math.pi / gap


@pytest.mark.parametrize("length", [40, 100, 250])
def test_a_long_device_keeps_the_digits_and_the_place_of_its_narrow_resonance(length):
    (pole,) = [
        p for p in pn.poles(pn.Device(pn.PhaseShift(math.pi), length)) if abs(p.frequency) < 0.9
    ]
    assert pole.leakage == pytest.approx(2 * math.exp(-length), rel=1e-10, abs=0)
    assert abs(pole.centre) < 0.4


def test_a_longer_chirped_grating_is_not_searched_over_a_wider_band():
    short, long = (
        search_band(pn.Device(pn.UniformGrating(), length, chirp=1 / length))
        for length in (30, 300)
    )
    assert long == pytest.approx(short, rel=0.25)

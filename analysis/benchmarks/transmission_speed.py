"""The linear response of an apodized, chirped device against transfer-matrix products."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from timing import Ratio, best_of

from parnlcme.linear.poles import poles
from parnlcme.linear.response import linear_response
from parnlcme.model.apodization import GaussianApodization
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import UniformGrating

LENGTH, FWHM, CHIRP = 20.0, 10.0, 0.3
FREQUENCIES = np.linspace(-4, 4, 10_000)
PLAIN_ERROR = 1e-8  # of the amplitudes; to reach ours, the plain product would take many minutes
Method = Callable[[np.ndarray, int], np.ndarray]


def device(stretch: float = 1.0) -> Device:
    apodization = GaussianApodization(stretch * FWHM)
    return Device(UniformGrating(), stretch * LENGTH, apodization, chirp=CHIRP / stretch)


def strength(z: np.ndarray) -> np.ndarray:
    return np.exp2(-4 * (z / FWHM) ** 2)


def product(frequencies: np.ndarray, sections: int) -> np.ndarray:
    """t and r from uniform sections, with the chirp as a detuning.

    It carries one column, in real arithmetic where it can, and gives no delay and no error.
    """
    width = LENGTH / sections
    z = LENGTH / 2 - width * (np.arange(sections) + 0.5)
    forward, backward = np.ones(len(frequencies), complex), np.zeros(len(frequencies), complex)
    for kappa, shift in zip(strength(z), CHIRP * z / 2, strict=True):
        detuning = frequencies - shift
        square = width**2 * (kappa**2 - detuning**2)
        # Thin sections need only these terms of cosh and sinh, which are far cheaper.
        even = 1 + square * (1 / 2 + square * (1 / 24 + square / 720))
        odd = width * (1 + square * (1 / 6 + square * (1 / 120 + square / 5040)))
        diagonal, mixing = even - 1j * (detuning * odd), (-1j * kappa) * odd
        forward, backward = (
            diagonal * forward + mixing * backward,
            diagonal.conj() * backward - mixing * forward,
        )
    return np.array([1 / forward, backward / forward * np.exp(-0.125j * CHIRP * LENGTH**2)])


def extrapolated(frequencies: np.ndarray, sections: int) -> np.ndarray:
    """Richardson's step makes it of order four."""
    return (4 * product(frequencies, 2 * sections) - product(frequencies, sections)) / 3


def _sections(method: Method, order: int, wanted: float) -> tuple[int, float]:
    """How many reach this error, from the method's order; and the error that they do reach."""
    some = FREQUENCIES[::100]
    exact = linear_response(device(), some)

    def error(sections: int) -> float:
        return np.abs(method(some, sections) - [exact.transmission, exact.reflection]).max()

    sections = math.ceil(500 * (error(500) / wanted) ** (1 / order))
    return sections, error(sections)


def _layered(ours: float) -> Iterator[Ratio]:
    """Maxwell's equations on the same device, as 2,000 periods of two layers."""
    try:
        import tmm
    except ImportError:
        return
    periods, few = 2000, FREQUENCIES[1000::2000]
    wavenumber = math.pi * periods / LENGTH
    fine = np.linspace(-LENGTH / 2, LENGTH / 2, 100_001)
    phase = 2 * wavenumber * fine + CHIRP * fine**2 / 2
    z = np.interp(np.arange(phase[0], phase[-1], math.pi), phase, fine)
    contrast = math.pi / (2 * wavenumber) * strength((z[1:] + z[:-1]) / 2)
    indices = [1, *(1 + contrast * (-1) ** np.arange(len(contrast))), 1]
    depths, shares = [np.inf, *np.diff(z), np.inf], []

    def stack() -> None:
        wavelengths = 2 * math.pi / (wavenumber + few)
        shares[:] = [tmm.coh_tmm("s", indices, depths, 0, length)["T"] for length in wavelengths]

    theirs = best_of(stack, 1) * len(FREQUENCIES) / len(few)
    error = np.abs(shares - linear_response(device(), few).transmittance).max()
    detail = f"{1e3 * ours:.0f} ms; {theirs:.0f} s, from {len(few)} frequencies"
    detail += f"; they differ by {error:.0e}"
    yield Ratio("The same", f"`tmm`, {len(contrast)} layers", theirs / ours, 20, detail)


def transmission_ratios() -> Iterator[Ratio]:
    ours = best_of(lambda: linear_response(device(), FREQUENCIES))
    known = linear_response(device(), FREQUENCIES).reflection_error.max()
    work = "10,000 frequencies of an apodized, chirped device"
    for name, method, order, wanted in (
        ("", product, 2, PLAIN_ERROR),
        (", extrapolated", extrapolated, 4, known),
    ):
        sections, error = _sections(method, order, wanted)
        theirs = best_of(lambda: method(FREQUENCIES, sections), order - 1)  # noqa: B023
        detail = f"{1e3 * ours:.0f} ms, error {known:.0e}; {theirs:.2f} s, error {error:.0e}"
        baseline = f"NumPy product of {sections} sections{name}"
        yield Ratio(work if order == 2 else "The same", baseline, theirs / ours, 20, detail)
    yield from _layered(ours)

    def whole(stretch: float, frequencies: np.ndarray) -> float:
        return best_of(lambda: (poles(d := device(stretch)), linear_response(d, frequencies)), 3)

    small = whole(1, FREQUENCIES)
    for what, large in (
        ("frequencies", whole(1, np.linspace(-4, 4, 10 * len(FREQUENCIES)))),
        ("length", whole(10, FREQUENCIES)),
    ):
        detail = f"{1e3 * large:.0f} ms; {1e3 * small:.0f} ms"
        work = f"That spectrum and its resonances, with ten times the {what}"
        yield Ratio(work, "The first", large / small, 12, detail, at_most=True)

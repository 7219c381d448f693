"""Points of a device, with their storage times, against those of the infinite grating."""

from collections.abc import Iterator

import numpy as np
from timing import Ratio, best_of

import parnlcme as pn

_DEFECT = pn.PhaseShift(2.8)
_NORMS = np.linspace(0.05, 1.0, 20)


def _device(length: float) -> pn.Device:
    return pn.Device(_DEFECT, length, loss=0.001)


def _one_point(grating: pn.Device | pn.PhaseShift) -> float:
    return best_of(lambda: pn.spectrum(pn.nonlinear_mode(pn.linear_modes(grating)[0], 0.7)), 10)


def _branch(grating: pn.Device | pn.PhaseShift) -> float:
    """For each point."""
    return best_of(lambda: pn.branch(pn.linear_modes(grating)[0], _NORMS, progress=False), 3) / 20


def device_ratios() -> Iterator[Ratio]:
    for work, measure in (
        ("A lone point of a device of length 10: modes and spectrum", _one_point),
        ("A point of its branch, with events and storage time", _branch),
    ):
        ideal, short, long = map(measure, (_DEFECT, _device(10.0), _device(100.0)))
        detail = f"{short * 1e3:.0f} ms; {ideal * 1e3:.1f} ms"
        yield Ratio(work, "the infinite grating", short / ideal, 5, detail, at_most=True)
        detail = f"{long * 1e3:.0f} ms; {short * 1e3:.0f} ms"
        yield Ratio("The same at length 100", "length 10", long / short, 12, detail, at_most=True)

"""How two spectra of one wave compare, on two readings of a table's rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.table_error import Difference, Reading, table_error
from parnlcme.spectra.records import Spectrum

# To first order, the second reading moves each eigenvalue as far as the first, the other way. So
# it is computed only if it might change the verdict, which is in one of two cases.
# An eigenvalue has moved this share of the way to another, to a band edge or to the origin:
_CROWDED = 0.025
# Something has moved so far, relative to the band edges, that a new eigenvalue may appear:
_LARGE = 1e-3


def with_table_error(
    found: Spectrum, grating: Defect | Device, spectrum_on: Callable[[Reading], Spectrum]
) -> Spectrum:
    """``spectrum_on`` finds the same state on a reading, or raises ``ConvergenceError``."""
    if found.verdict == "unresolved":
        return found

    def compare(reading: Reading) -> Difference:
        try:
            other = spectrum_on(reading)
        except ConvergenceError as error:
            return Difference(0.0, f"this state is not found ({error})")
        if other.verdict == "unresolved":
            return Difference(0.0, f"it is unresolved ({other.reason})")
        shifts, drift = _shifts(found, other)
        if other.verdict != found.verdict:
            return Difference(shifts, f"it is {other.verdict}")
        is_alike = len(other.eigenvalues) == len(shifts)
        return Difference(shifts, is_enough=is_alike and _is_far_from_change(found, shifts, drift))

    shifts, reason = table_error(grating, compare, found.verdict)
    return replace(found, errors=found.errors + shifts)._doubted(reason)


def _shifts(found: Spectrum, other: Spectrum) -> tuple[Reals, float]:
    """How far each eigenvalue has moved, and the largest move of any, or of a band edge."""
    beta = found.eigenvalues
    shifts, paired = np.zeros(len(beta)), np.zeros(len(beta), bool)
    if len(beta) and len(other.eigenvalues):
        distances = np.abs(beta[:, None] - other.eigenvalues)
        shifts = distances.min(axis=1)
        # Two are paired if each is the other's nearest.
        nearest, nearest_back = distances.argmin(axis=1), distances.argmin(axis=0)
        paired = nearest_back[nearest] == np.arange(len(beta))
    edges = np.nan_to_num(np.subtract(found.band_edges, other.band_edges))
    drift = float(max(shifts[paired].max(initial=0), np.abs(edges).max()))
    # One without a partner has left the spectrum: through the real axis, or at a band edge.
    to_edge = np.nan_to_num(np.abs(beta.real - found.band_edges[0]))
    gone = np.where(beta.imag > 0, beta.imag, to_edge) + drift
    # A reading is one draw of the error, and may leave an eigenvalue in place by chance.
    return np.where(paired, drift, gone), drift


def _is_far_from_change(found: Spectrum, shifts: Reals, drift: float) -> bool:
    beta, edges = found.eigenvalues, np.array(found.band_edges)
    if not drift < _LARGE * edges.mean():  # also where there are no band edges
        return False
    room = np.abs(beta[:, None] - np.concatenate([beta, edges, [0]]))
    room[np.diag_indices(len(beta))] = np.inf
    return bool(np.all(shifts < _CROWDED * room.min(axis=1)))

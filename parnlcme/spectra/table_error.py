"""Carry the error of a grating's own data, such as a table's, into a spectrum and its verdict.

A defect's ``variants`` are other readings of its data, which bracket it. The spectrum is found on
them too. How far its eigenvalues move is added to their errors, and a verdict that they do not
share is unresolved. A mirror symmetry that was imposed on the data belongs to their error, so the
``lopsided`` data are one more reading.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError

# To first order, the second variant moves each eigenvalue as far as the first, the other way. So
# it can change the verdict only if a shift is this part of the way to something that it can meet,
_CROWDED = 0.025
# or is so large, relative to the band edges, that a new eigenvalue may appear.
_LARGE = 1e-3

_JOINED = (
    "it is {} as they are joined, but on another reading of them {}; "
    "give more rows, or more accurate ones"
)
MIRRORED = (
    "it is {} once they are made symmetric, but as they are given {}; "
    "give symmetric rows, or turn symmetrize off"
)


class Judged(Protocol):
    """A frozen dataclass, such as a ``Spectrum``."""

    @property
    def verdict(self) -> str: ...
    @property
    def reason(self) -> str: ...
    @property
    def eigenvalues(self) -> Complexes: ...
    @property
    def errors(self) -> Reals: ...
    @property
    def band_edges(self) -> tuple[float, float]: ...


S = TypeVar("S", bound=Judged)
G = TypeVar("G")


def with_data_error(
    found: S, variants: Iterable[G], spectrum_on: Callable[[G], S], dispute: str = _JOINED
) -> S:
    """``spectrum_on`` finds the same state on a variant, or raises ``ConvergenceError``.

    ``dispute`` words the reason, from the verdict and what the variant gives.
    """
    if found.verdict == "unresolved":
        return found
    shifts, doubt = np.zeros(len(found.eigenvalues)), ""
    for variant in variants:
        try:
            other = spectrum_on(variant)
        except ConvergenceError as error:
            doubt = f"this state is not found ({error})"
            break
        if other.verdict == "unresolved":
            doubt = f"it is unresolved ({other.reason})"
            break
        moved, drift = _shifts(found, other)
        shifts = np.maximum(shifts, moved)
        if other.verdict != found.verdict:
            doubt = f"it is {other.verdict}"
            break
        if len(other.eigenvalues) == len(shifts) and _is_far_from_change(found, shifts, drift):
            break
    changes: dict[str, object] = {"errors": found.errors + shifts}
    if doubt:
        reason = f"the table's rows leave it open: {dispute.format(found.verdict, doubt)}"
        changes |= {"verdict": "unresolved", "reason": reason}
        changes |= {"unstable_count": None, "winding_number": None}
    return replace(found, **changes)  # type: ignore[type-var]


def _shifts(found: Judged, other: Judged) -> tuple[Reals, float]:
    """How far each eigenvalue has moved, and the largest move of any, or of a band edge."""
    beta = found.eigenvalues
    shifts, paired = np.zeros(len(beta)), np.zeros(len(beta), bool)
    if len(beta) and len(other.eigenvalues):
        distances = np.abs(beta[:, None] - other.eigenvalues)
        shifts = distances.min(axis=1)
        paired = distances.argmin(axis=0)[distances.argmin(axis=1)] == np.arange(len(beta))
    edges = np.nan_to_num(np.subtract(found.band_edges, other.band_edges))
    drift = float(max(shifts[paired].max(initial=0), np.abs(edges).max()))
    # One without a partner has left the spectrum: through the real axis, or at a band edge.
    to_edge = np.nan_to_num(np.abs(beta.real - found.band_edges[0]))
    gone = np.where(beta.imag > 0, beta.imag, to_edge) + drift
    # A variant is one draw of the error, and may leave an eigenvalue in place by chance.
    return np.where(paired, drift, gone), drift


def _is_far_from_change(found: Judged, shifts: Reals, drift: float) -> bool:
    beta, edges = found.eigenvalues, np.array(found.band_edges)
    if not drift < _LARGE * edges.mean():  # also where there are no band edges
        return False
    room = np.abs(beta[:, None] - np.concatenate([beta, edges, [0]]))
    room[np.diag_indices(len(beta))] = np.inf
    return bool(np.all(shifts < _CROWDED * room.min(axis=1)))

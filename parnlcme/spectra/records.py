"""A spectrum as a plain record. This module imports no kernel."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals

Verdict = Literal["stable", "unstable", "unresolved"]
_SHOWN = 6  # eigenvalues, when a spectrum is printed


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The discrete spectrum in the closed first quadrant, without the origin.

    A perturbation goes as exp(-i beta T), so it grows where Im beta > 0.

    Attributes:
        verdict: "stable", "unstable" or "unresolved".
        reason: why it is unresolved; otherwise empty.
        unstable_count: the eigenvalues in the whole upper half-plane; None if unresolved.
        winding_number: those of them that lie above ``floor``; None if unresolved.
        eigenvalues: beta, ascending in the real part.
        errors: an estimate for each eigenvalue.
        krein: for each, the signature if it is real and that is clear, else 0.
        predicted: for each, whether its growth is too small to measure and is the golden rule's.
        parity: for each, 1 if its perturbation keeps the wave's mirror symmetry, -1 if it breaks
            it, and 0 where that is not known.
        floor: the height of the contour above the continuous spectrum.
        band_edges: where the continuous spectrum begins, and where it becomes double.
        contour: the points at which D was evaluated for the count.
        contour_values: D there, without the growth across any thick, strong part of the grating.
        damped: on a device with ends, some roots just below the real axis. No count stands behind
            them, so they serve only as guesses.
    """

    verdict: Verdict
    reason: str = ""
    unstable_count: int | None = None
    winding_number: int | None = None
    eigenvalues: Complexes = field(default_factory=lambda: np.empty(0, complex))
    errors: Reals = field(default_factory=lambda: np.empty(0))
    krein: Integers = field(default_factory=lambda: np.empty(0, int))
    predicted: Reals = field(default_factory=lambda: np.empty(0, bool))
    floor: float = math.nan
    band_edges: tuple[float, float] = (math.nan, math.nan)
    contour: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)
    contour_values: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)
    parity: Integers = field(default_factory=lambda: np.empty(0, int), repr=False)
    damped: Complexes = field(default_factory=lambda: np.empty(0, complex), repr=False)

    def __repr__(self) -> str:
        if self.verdict == "unresolved":
            return f"Spectrum(unresolved: {self.reason})"
        fastest = self.eigenvalues[np.argsort(-self.eigenvalues.imag, kind="stable")].tolist()
        listed = [f"{beta if beta.imag else beta.real:.6g}" for beta in fastest[:_SHOWN]]
        if len(fastest) > _SHOWN:
            listed.append(f"and {len(fastest) - _SHOWN} more")
        return f"Spectrum({self.verdict}, eigenvalues=[{', '.join(listed)}])"

    @property
    def growth_rate(self) -> float:
        """The largest Im beta; NaN if the spectrum is unresolved."""
        if self.verdict == "unresolved":
            return math.nan
        return float(self.eigenvalues.imag.max(initial=0.0))

    def _doubted(self, reason: str) -> "Spectrum":
        """Unresolved for this reason, unless it is empty."""
        if not reason:
            return self
        return replace(
            self, verdict="unresolved", reason=reason, unstable_count=None, winding_number=None
        )

"""A device as a chain of blocks, whose transfer matrices are Taylor series about a real frequency.

    M(w) = sum_k x^k C_k,     x = (w - centre) / radius,     |x| <= 1.

A block can be about 3 / radius long. So a chain for a narrow band has few blocks, and is quick.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear import joining_kernel, scattering_kernel
from parnlcme.numerics.series import taylor_terms
from parnlcme.numerics.stops import batches, heed_stop

# Of a wave's amplitude across one block. The flux loses the square of this in accuracy.
LARGEST_GROWTH = 20.0
_ORDERS = np.arange(joining_kernel.TERMS)
_BINOMIALS = comb(_ORDERS, _ORDERS[:, None]).round()


class Waves(NamedTuple):
    """Solutions y = exp(log_size) * shape that leave the device with amplitude 1.

    ``slope`` and ``log_slope`` are the derivatives of ``shape`` and ``log_size`` in w. For a wave
    that leaves on the right, ``back_reflection`` is that of light which comes from the right.
    """

    shape: Complexes
    slope: Complexes
    log_size: Complexes
    log_slope: Complexes
    back_reflection: Complexes

    @classmethod
    def of(cls, records: Complexes) -> "Waves":
        """From the kernel's records, whose last axis holds the fields."""
        fields = records.transpose(-1, *range(records.ndim - 1))
        return cls(fields[:2], fields[2:4], *fields[4:])

    def component(self, sign: int) -> tuple[Complexes, Complexes]:
        """E+ (sign 1) or E- (sign -1) over exp(log_size), and the derivative of its logarithm."""
        value = self.shape[0] + 1j * sign * self.shape[1]
        with np.errstate(all="ignore"):
            return value, self.log_slope + (self.slope[0] + 1j * sign * self.slope[1]) / value


class Chain:
    """From the ``series[n, k]`` of the pieces between ``edges``, which it joins where it can."""

    def __init__(
        self, series: Reals, edges: Reals, centre: float, radius: float, growth: float
    ) -> None:
        heed_stop()
        table = np.empty((len(series), joining_kernel.TERMS, 2, 2))
        terms, firsts = np.empty((2, len(series)), np.int64)
        count = joining_kernel.join(np.ascontiguousarray(series), growth, table, terms, firsts)
        self.centre, self.radius = centre, radius
        self.edges = np.append(edges[firsts[:count]], edges[-1])
        self._terms = terms[:count].copy()
        self._rightward = table[:count, : self._terms.max()].copy()

    def __len__(self) -> int:
        return len(self._terms)

    def narrowed(self, centre: float, radius: float, growth: float) -> "Chain":
        """The chain for a band of these frequencies, by the binomial theorem."""
        known = self._rightward.shape[1]
        wanted = min(terms_for(radius * np.diff(self.edges).max()), known)
        k, j = _ORDERS[:known], _ORDERS[:wanted, None]
        shift, scale = (centre - self.centre) / self.radius, radius / self.radius
        weights = _BINOMIALS[:wanted, :known] * shift ** np.maximum(k - j, 0) * scale**j
        series = weights @ self._rightward.reshape(len(self), known, 4)
        return Chain(series.reshape(-1, wanted, 2, 2), self.edges, centre, radius, growth)

    def input_records(self, w: Complexes) -> Complexes:
        """Of the waves that leave on the right with nothing coming in there, at the left end."""
        return self._carry(w, -1, 1)[:, 0]

    def from_both_ends(self, w: Complexes) -> tuple[Waves, Waves]:
        """The waves that leave on the left and on the right, as [n, edge] over ``edges[1:]``."""
        right = np.zeros((len(w), len(self), scattering_kernel.FIELDS), complex)
        right[:, :-1] = self._carry(w, -1, len(self))[:, -2::-1]
        right[:, -1, :2] = 0.5, -0.5j  # at the right end, E+ = 1 and E- = 0
        return Waves.of(self._carry(w, 1, len(self))), Waves.of(right)

    @cached_property
    def _leftward(self) -> Reals:
        return np.ascontiguousarray(adjugate(self._rightward)[::-1])

    def _carry(self, w: Complexes, direction: int, kept: int) -> Complexes:
        records = np.empty((len(w), kept, scattering_kernel.FIELDS), complex)
        table = self._rightward if direction > 0 else self._leftward
        terms = np.ascontiguousarray(self._terms[::direction])
        offsets = np.array(w, complex) - self.centre
        for part in batches(len(w), len(terms)):
            scattering_kernel.carry(
                table, terms, self.radius, offsets[part], direction, records[part]
            )
        return records


def terms_for(phase: float) -> int:
    """Of a piece whose width times the radius is ``phase``, with one more for the derivative."""
    return int(taylor_terms(np.array(phase))) + 1


def adjugate(matrices: Reals) -> Reals:
    """The inverse of 2 by 2 matrices of determinant 1."""
    return matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])

"""An even grid with a layer at each end, and the quadrature weights on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.model.equations import intensity_density

BLOCK = 8  # counts are multiples of the widest vector, so the grid is the same on any processor
MAX_POINTS = 2_000_000
# Gregory's end corrections to the trapezoidal rule, of order 6.
_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])
_AROUND = np.arange(-4, 6)  # offsets of the points that interpolate the cell from 0 to 1
_POWERS = np.arange(1, len(_AROUND) + 1)
_FROM_MOMENTS = np.linalg.inv(np.vander(_AROUND - 0.5, increasing=True).T)


@dataclass(frozen=True)
class Grid:
    first: float  # Z of the first point of the domain
    spacing: float
    count: int  # points of the domain
    layer: int  # points of each layer

    @classmethod
    def covering(
        cls, domain: tuple[float, float], anchor: float, spacing: float, layer_width: float
    ) -> "Grid":
        """``anchor`` lies midway between two points, so a symmetric domain has a symmetric grid."""
        points = (domain[1] - domain[0] + 2 * layer_width) / spacing
        if not points < MAX_POINTS:
            raise InputError(f"the grid would have {points:.3g} points; the limit is {MAX_POINTS}")
        below = math.ceil((anchor - domain[0]) / spacing + 0.5 - 1e-9)
        needed = below + math.ceil((domain[1] - anchor) / spacing + 0.5 - 1e-9)
        count = _whole_blocks(max(needed, 2 * len(_END_WEIGHTS)))
        below += (count - needed) // 2
        return cls(
            anchor - (below - 0.5) * spacing, spacing, count, _whole_blocks(layer_width / spacing)
        )

    @property
    def size(self) -> int:
        return self.count + 2 * self.layer

    @property
    def inside(self) -> slice:
        return slice(self.layer, self.layer + self.count)

    @property
    def layer_width(self) -> float:
        return self.layer * self.spacing

    @cached_property
    def z(self) -> Reals:
        return self.first + self.spacing * (np.arange(self.size) - self.layer)

    @cached_property
    def depth(self) -> Reals:
        """How far each point lies in a layer, from 0 to 1."""
        ramp = np.arange(1, self.layer + 1) / self.layer
        return np.concatenate([ramp[::-1], np.zeros(self.count), ramp])

    @cached_property
    def weights(self) -> Reals:
        """For an integral over the domain."""
        middle = np.ones(self.count - 2 * len(_END_WEIGHTS))
        return self.spacing * np.pad(
            np.concatenate([_END_WEIGHTS, middle, _END_WEIGHTS[::-1]]), self.layer
        )

    def weights_between(self, low: float, high: float) -> Reals:
        """For an integral whose ends may lie between points; of order 10 inside the domain."""
        return self.weights * (self._share_below(high) - self._share_below(low))

    def intensity_between(self, fields: Complexes, low: float, high: float) -> float:
        """Of fields on the domain."""
        return float(self.weights_between(low, high)[self.inside] @ intensity_density(fields))

    def _share_below(self, end: float) -> Reals:
        """Each cell is integrated by the polynomial through the points around it."""
        place = float(end - self.z[0]) / self.spacing
        if not -len(_AROUND) < place < self.size + len(_AROUND):
            return np.full(self.size, float(place > 0))
        cell = math.floor(place)
        offsets = np.arange(self.size) - cell
        shares = (offsets < _AROUND[0]).astype(float)
        near = (offsets >= _AROUND[0]) & (offsets <= _AROUND[-1])
        shares[near] = (_EARLIER + _cell_weights(place - cell))[offsets[near] - _AROUND[0]]
        return shares


def _cell_weights(fraction: float) -> Reals:
    """Of the points _AROUND a unit cell, for the integral over this first fraction of it."""
    return _FROM_MOMENTS @ (((fraction - 0.5) ** _POWERS - (-0.5) ** _POWERS) / _POWERS)


# The weights that all earlier cells together give to the points _AROUND a cell.
_EARLIER = 1 - np.cumsum(_cell_weights(1.0))


def _whole_blocks(count: float) -> int:
    return BLOCK * math.ceil(count / BLOCK)

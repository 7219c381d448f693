"""Elements that each hold a polynomial of degree 7, by its values at the Gauss-Lobatto nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from parnlcme.arrays import Complexes, Reals

NODES = 8  # one vector of the widest processor
_DEGREE = NODES - 1

_x = np.concatenate([[-1.0], legendre.Legendre.basis(_DEGREE).deriv().roots(), [1.0]])
_x = (_x - _x[::-1]) / 2
LEGENDRE_AT_NODES = legendre.legvander(_x, _DEGREE)
TO_LEGENDRE = np.linalg.inv(LEGENDRE_AT_NODES)
# These four are of an element of unit width.
PLACES, WEIGHTS = (_x + 1) / 2, 1 / (NODES * _DEGREE * LEGENDRE_AT_NODES[:, -1] ** 2)
DERIVATIVE = 2 * legendre.legvander(_x, _DEGREE - 1) @ legendre.legder(TO_LEGENDRE)
_TO_EVEN = legendre.legvander(np.linspace(-1, 1, NODES), _DEGREE)[:-1] @ TO_LEGENDRE


@dataclass(frozen=True, eq=False)
class ElementGrid:
    """A function is an array of shape (..., elements, NODES), and may jump at an edge."""

    edges: Reals
    layer: int = 0  # elements of each absorbing layer; a device has none

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def inside(self) -> slice:
        """The elements of the domain."""
        return slice(self.layer, len(self) - self.layer)

    @property
    def domain(self) -> tuple[float, float]:
        return float(self.edges[self.inside.start]), float(self.edges[self.inside.stop])

    @property
    def size(self) -> int:
        return NODES * len(self)

    @property
    def spacing(self) -> float:
        """Between the points of a snapshot, where they lie furthest apart."""
        return float(self.widths[self.inside].max()) / _DEGREE

    @property
    def layer_width(self) -> float:
        return self.domain[0] - float(self.edges[0])

    @cached_property
    def widths(self) -> Reals:
        return np.diff(self.edges)

    @cached_property
    def nodes(self) -> Reals:
        nodes = self.edges[:-1, None] + self.widths[:, None] * PLACES
        nodes[:, -1] = self.edges[1:]
        return nodes

    @cached_property
    def depth(self) -> Reals:
        """How far each node lies in a layer, from 0 to 1."""
        return np.abs(self.nodes - np.clip(self.nodes, *self.domain)) / (self.layer_width or 1.0)

    @cached_property
    def weights(self) -> Reals:
        """For an integral over the domain."""
        return np.pad(self.widths[self.inside], self.layer)[:, None] * WEIGHTS

    def weights_between(self, low: float, high: float) -> Reals:
        """For an integral over the part of the domain between any two places."""
        ends = np.clip([[low], [high]], *self.domain)
        x = np.clip(2 * (ends - self.edges[:-1]) / self.widths - 1, -1, 1)
        below = legendre.legvander(x, NODES) @ legendre.legint(TO_LEGENDRE)
        return (below[1] - below[0]) * self.widths[:, None] / 2

    @cached_property
    def snapshot_z(self) -> Reals:
        """Every edge of the domain once, with even steps from each to the next."""
        starts, widths = self.edges[self.inside, None], self.widths[self.inside, None]
        return np.append(starts + widths * np.arange(_DEGREE) / _DEGREE, self.domain[1])

    def snapshot(self, fields: Complexes) -> Complexes:
        """(E+, E-) at ``snapshot_z``."""
        inside = fields[:, self.inside]
        return np.column_stack([(inside @ _TO_EVEN.T).reshape(2, -1), inside[:, -1, -1]])

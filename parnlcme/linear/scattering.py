"""Linear waves in a device, at any complex frequency.

With E+- = y1 +- i y2 and w = frequency + i loss, the stationary equations are

    y' = (A(Z) + w J) y,     A = [ -Im kappa       Re kappa - V ],     J = [ 0  -1 ].
                                 [ Re kappa + V    Im kappa     ]          [ 1   0 ]

The device is cut into blocks, whose transfer matrices are polynomials in w with real coefficients:

    M(w) = Phi sum_k w^k C_k,     Phi' = A Phi,     C_k' = Phi^-1 J Phi C_(k-1),     C_0 = 1.

They are computed once, so a frequency costs a few polynomials, however fine the grating's detail.
Where many frequencies are wanted, each narrow band of them gets longer blocks of its own.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import InputError
from parnlcme.linear.chain import LARGEST_GROWTH, Chain, Waves, adjugate, terms_for
from parnlcme.linear.scattering_kernel import FIELDS
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import TO_NODES_AND_EDGE, Mesh, propagate
from parnlcme.numerics.stops import heed_stop

_J = np.array([[0.0, -1.0], [1.0, 0.0]])
# What a band's chain costs to build, in passes of one frequency through one block: for each block
# of the whole chain, and once. They were timed, and decide only the speed.
_COST_PER_BLOCK, _COST_PER_BAND = 25, 10_000
_FEWEST_BANDS = 4  # fewer gain nothing


class Demand(NamedTuple):
    """How many frequencies will be asked for, in each unit of Re w, and their largest |Im w|."""

    density: float
    height: float


FEW = Demand(0.0, 0.0)


class Blocks:
    """A device's chains, for |w| <= reach. ``finer`` builds them from halved panels."""

    def __init__(
        self, device: Device, reach: float, finer: bool = False, demand: Demand = FEW
    ) -> None:
        self.reach = float(reach)
        mesh = device.mesh(reach).split(np.array(2 if finer else 1))
        series = _expand(mesh, device.kappa(mesh.nodes), device.potential(mesh.nodes), reach)
        self._whole = Chain(series, mesh.edges, 0.0, self.reach, LARGEST_GROWTH)
        self._width = _band_width(len(self._whole), self.reach, demand.density)
        self._radius = 1.01 * math.hypot(self._width / 2, demand.height)
        self._bands: dict[tuple[float, float], Chain] = {}

    def at_input(self, w: Complexes) -> Waves:
        """The waves that leave on the right with nothing coming in there, at the left end."""
        records = np.empty((len(w), FIELDS), complex)
        for chain, own in self.chains_for(w):
            records[own] = chain.input_records(w[own])
        return Waves.of(records)

    def chains_for(
        self, w: Complexes, growth: float = LARGEST_GROWTH
    ) -> Iterator[tuple[Chain, Integers]]:
        """Each with the indices of the frequencies that it serves. Blocks are joined for a band
        until they grow a wave by ``growth``."""
        if self._radius * _FEWEST_BANDS > self.reach:
            yield self._whole, np.arange(len(w))
            return
        centres = self._width * np.rint(w.real / self._width)
        centres[~(np.abs(w - centres) <= self._radius)] = math.inf  # outside every band
        order = np.argsort(centres, kind="stable")
        changes = np.flatnonzero(centres[order[1:]] != centres[order[:-1]]) + 1
        for own in np.split(order, changes):
            if len(own):
                yield self._band(float(centres[own[0]]), growth), own

    def _band(self, centre: float, growth: float) -> Chain:
        if math.isinf(centre):
            return self._whole
        if (centre, growth) not in self._bands:
            band = self._whole.narrowed(centre, self._radius, growth)
            is_worth_its_memory = 2 * len(band) <= len(self._whole)
            self._bands[centre, growth] = band if is_worth_its_memory else self._whole
        return self._bands[centre, growth]


def with_ends(grating: Device | Defect, purpose: str) -> Device:
    """A table that falls to zero is a device by itself. Any other bare defect is refused."""
    if not isinstance(grating, Device | Defect):
        raise InputError(f"{purpose} needs a Device, not a {type(grating).__name__}")
    device = grating if isinstance(grating, Device) else Device(grating)
    device.require_ends(purpose)
    return device


def _band_width(blocks: int, reach: float, density: float) -> float:
    """At which building a band's chain costs as much as using it."""
    if density <= 0:
        return math.inf
    building = _COST_PER_BLOCK + _COST_PER_BAND / blocks
    one_block = 2 * reach / blocks  # the width whose chain is a single block
    return max(math.sqrt(2 * reach * building / density), one_block)


def _expand(mesh: Mesh, kappa: Complexes, potential: Reals, reach: float) -> Reals:
    """Each panel's coefficients of (w / reach)^k, as [panel, k]."""
    rows = [[-kappa.imag, kappa.real - potential], [kappa.real + potential, kappa.imag]]
    matrix = np.moveaxis(np.array(rows), (0, 1), (2, 3))
    inside, _ = propagate(mesh.widths, matrix)
    # By quadrature, the map across a panel has a tenth of the rounding error of propagate's.
    across = np.eye(2) + np.einsum("pn,pnab->pab", mesh.weights, matrix @ inside)
    coupling = (reach * mesh.widths)[:, None, None, None] * (adjugate(inside) @ _J @ inside)
    # With the indices of a matrix first, its products are arithmetic on whole arrays.
    coupling = np.ascontiguousarray(np.moveaxis(coupling, (2, 3), (0, 1)))
    term, ends = np.eye(2)[:, :, None, None], [across]
    for _ in range(1, terms_for(reach * mesh.widths.max())):
        heed_stop()
        integrands = coupling[:, :1] * term[0] + coupling[:, 1:] * term[1]
        integrals = integrands @ TO_NODES_AND_EDGE.T
        term = integrals[..., :-1]
        ends.append(across @ integrals[..., -1].transpose(2, 0, 1))
    return np.stack(ends, axis=1)

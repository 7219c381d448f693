"""Linear waves in a device, at any complex frequency.

With E+- = y1 +- i y2 and w = frequency + i loss, the stationary equations are

    y' = (A(Z) + w J) y,     A = [ -Im kappa       Re kappa - V ],     J = [ 0  -1 ].
                                 [ Re kappa + V    Im kappa     ]          [ 1   0 ]

The device is cut into blocks, whose transfer matrices are polynomials in w with real coefficients:

    M(w) = Phi sum_k w^k C_k,     Phi' = A Phi,     C_k' = Phi^-1 J Phi C_(k-1),     C_0 = 1.

They are computed once, so a frequency costs a few polynomials, however fine the grating's detail.
"""

import math
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import InputError
from parnlcme.linear import scattering_kernel
from parnlcme.model.device import Device
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import TO_NODES_AND_EDGE, Mesh, propagate
from parnlcme.numerics.series import taylor_terms
from parnlcme.numerics.stops import batches, heed_stop

_J = np.array([[0.0, -1.0], [1.0, 0.0]])
_LONGEST = 3.0  # panels are joined while width * rate stays below this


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
        fields = np.moveaxis(records, -1, 0)
        return cls(fields[:2], fields[2:4], *fields[4:])

    def component(self, sign: int) -> tuple[Complexes, Complexes]:
        """E+ (sign 1) or E- (sign -1) over exp(log_size), and the derivative of its logarithm."""
        value = self.shape[0] + 1j * sign * self.shape[1]
        with np.errstate(all="ignore"):
            return value, self.log_slope + (self.slope[0] + 1j * sign * self.slope[1]) / value


class Blocks:
    """A device as a chain of blocks, for |w| <= reach. ``finer`` builds them from halved panels."""

    def __init__(self, device: Device, reach: float, finer: bool = False) -> None:
        self.reach = float(reach)
        mesh = device.mesh(reach).split(np.array(2 if finer else 1))
        kappa, potential = device.kappa(mesh.nodes), device.potential(mesh.nodes)
        rates = np.maximum((np.abs(kappa) + np.abs(potential)).max(axis=1), reach)
        groups = _groups(mesh.widths * rates, _LONGEST)
        self.edges = mesh.edges[np.flatnonzero(np.diff(groups, prepend=-1, append=-1))]
        self._terms = _terms(np.diff(self.edges) * reach)
        self._rightward = _join(_expand(mesh, kappa, potential, reach), groups, self._terms.max())
        self._leftward = np.ascontiguousarray(_adjugate(self._rightward)[::-1])

    def at_input(self, w: Complexes) -> Waves:
        """The waves that leave on the right with nothing coming in there, at the left end."""
        return Waves.of(self._carry(w, -1, 1)[:, 0])

    def from_both_ends(self, w: Complexes) -> tuple[Waves, Waves]:
        """The waves that leave on the left and on the right, as [n, edge] over ``edges[1:]``."""
        count = len(self._terms)
        right = np.zeros((len(w), count, scattering_kernel.FIELDS), complex)
        right[:, :-1] = self._carry(w, -1, count)[:, -2::-1]
        right[:, -1, :2] = 0.5, -0.5j  # at the right end, E+ = 1 and E- = 0
        return Waves.of(self._carry(w, 1, count)), Waves.of(right)

    def _carry(self, w: Complexes, direction: int, kept: int) -> Complexes:
        records = np.empty((len(w), kept, scattering_kernel.FIELDS), complex)
        table = self._rightward if direction > 0 else self._leftward
        terms = np.ascontiguousarray(self._terms[::direction])
        w = np.array(w, complex)
        for part in batches(len(w), len(terms)):
            scattering_kernel.carry(table, terms, self.reach, w[part], direction, records[part])
        return records


def with_ends(grating: Device | Defect, purpose: str) -> Device:
    """A table that falls to zero is a device by itself. Any other bare defect is refused."""
    if not isinstance(grating, Device | Defect):
        raise InputError(f"{purpose} needs a Device, not a {type(grating).__name__}")
    device = grating if isinstance(grating, Device) else Device(grating)
    device.require_ends(purpose)
    return device


def _terms(phases: Reals) -> Integers:
    return taylor_terms(phases) + 1


def _adjugate(matrices: Reals) -> Reals:
    """The inverse of 2 by 2 matrices of determinant 1."""
    return matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])


def _expand(mesh: Mesh, kappa: Complexes, potential: Reals, reach: float) -> Reals:
    """Each panel's coefficients of (w / reach)^k, as [panel, k]."""
    rows = [[-kappa.imag, kappa.real - potential], [kappa.real + potential, kappa.imag]]
    matrix = np.moveaxis(np.array(rows), (0, 1), (2, 3))
    inside, _ = propagate(mesh.widths, matrix)
    # By quadrature, the map across a panel has a tenth of the rounding error of propagate's.
    across = np.eye(2) + np.einsum("pn,pnab->pab", mesh.weights, matrix @ inside)
    coupling = (reach * mesh.widths)[:, None, None, None] * (_adjugate(inside) @ _J @ inside)
    term, ends = np.eye(2), [across]
    for _ in range(1, _terms(reach * mesh.widths.max())):
        heed_stop()
        integrands = (coupling @ term).reshape(len(mesh), -1, 4)
        integrals = (TO_NODES_AND_EDGE @ integrands).reshape(len(mesh), -1, 2, 2)
        term = integrals[:, :-1]
        ends.append(across @ integrals[:, -1])
    return np.stack(ends, axis=1)


def _groups(sizes: Reals, limit: float) -> Integers:
    """The number of each panel's block."""
    groups, number, total = [], -1, math.inf
    for size in sizes.tolist():
        total += size
        if total > limit:
            number, total = number + 1, size
        groups.append(number)
    return np.array(groups)


def _join(series: Reals, groups: Integers, terms: int) -> Reals:
    """The product of the polynomials of each group, by pairs."""
    series = np.pad(series, [(0, 0), (0, max(terms - series.shape[1], 0)), (0, 0), (0, 0)])
    while len(groups) > groups[-1] + 1:
        odd = (np.arange(len(groups)) - groups.searchsorted(groups)) % 2 == 1
        second = np.flatnonzero(odd)
        later, earlier = series[second], series[second - 1]
        product = np.zeros_like(later)
        for k in np.flatnonzero(later.any(axis=(0, 2, 3))):
            heed_stop()
            for inner in range(2):
                column, row = later[:, k, None, :, inner, None], earlier[:, :, None, inner]
                product[:, k:] += column * row[:, : series.shape[1] - k]
        series[second - 1] = product
        series, groups = series[~odd], groups[~odd]
    return series

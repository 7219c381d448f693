"""Choose the edges of the elements, from the grating and from the initial data."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.elements.grid import (
    LEGENDRE_AT_NODES,
    NODES,
    TO_LEGENDRE,
    WEIGHTS,
    ElementGrid,
)
from parnlcme.dynamics.even_grid import MAX_POINTS
from parnlcme.dynamics.initial import Term, total
from parnlcme.errors import InputError
from parnlcme.model.device import Device
from parnlcme.model.equations import intensity_density
from parnlcme.numerics import panels

# The narrowest element sets the step, so none is narrower than this part of the widest allowed.
_NARROWEST = 1 / 200
_TURN = 1.5  # radians across an element, from kappa and V
# What the first Legendre terms that an element lacks may do to a field, relative to its size.
_OF_GRATING, _OF_DATA = 1e-6, 3e-7
_SLACK = 30  # a small term of the data, or a narrow element, may be this much less accurate
_STEP = 0.05  # a smaller misfit that hardly falls with the width is taken for a step or a kink
_ROUGH = 1e-4  # warn if the grating or the data is left with a larger misfit
_FROM_MOMENTS = LEGENDRE_AT_NODES / (WEIGHTS @ LEGENDRE_AT_NODES**2)


class Edges(NamedTuple):
    places: Reals
    is_resolved: bool


def media(device: Device, grid: ElementGrid) -> tuple[Complexes, Reals]:
    """kappa and V at the nodes, from their moments: these miss no feature, however narrow."""
    kappa, potential = _moments(device, grid.edges)[..., :NODES] @ _FROM_MOMENTS.T
    return kappa / grid.widths[:, None], potential.real / grid.widths[:, None]


def even_edges(device: Device, domain: tuple[float, float], width: float, finer: float) -> Reals:
    """One on each jump, and between two jumps equal elements of at most ``width * finer``."""
    marks = [domain[0]]
    for jump in np.sort(device.jumps).tolist():
        if min(jump - marks[-1], domain[1] - jump) > _NARROWEST * width * min(finer, 1):
            marks.append(jump)
    fixed = np.append(marks, domain[1])
    parts = np.ceil(np.diff(fixed) / width - 1e-9) / finer
    return panels.subdivide(fixed, parts - 1e-9, require_few)


def choose_edges(
    device: Device, domain: tuple[float, float], terms: Sequence[Term], widest: float, finer: float
) -> Edges:
    """``finer`` multiplies the widths. What the data needs anywhere, it gets wherever it may go."""
    narrowest = _NARROWEST * widest
    largest = max((term.norm for term in terms), default=0.0)

    def misfit(term: Term, width: float) -> float:
        return _misfit(term, _for_grating(device, domain, width, 1.0, narrowest).places)

    width, worst = widest, 0.0
    for term in terms:
        error = misfit(term, width)
        allowed = _OF_DATA * min(largest / term.norm, _SLACK)
        while error > allowed and width > narrowest:
            factor = float(np.clip(0.95 * (allowed / error) ** (1 / (NODES - 1)), 0.4, 0.8))
            smaller = misfit(term, width * factor)
            if error < _STEP and smaller > factor**3 * error and width < widest / 3:
                break  # a step, a kink or noise, which no width resolves
            width, error = width * factor, smaller
        worst = max(worst, error * term.norm / largest)
    edges = _for_grating(device, domain, width, finer, narrowest)
    return Edges(edges.places, edges.is_resolved and worst < _ROUGH)


@lru_cache(maxsize=8)  # the members of an ensemble share their defect
def _for_grating(
    device: Device, domain: tuple[float, float], width: float, finer: float, narrowest: float
) -> Edges:
    edges = even_edges(device, domain, width, finer)
    while True:
        moments = np.abs(_moments(device, edges)).sum(axis=0)
        widths = np.diff(edges)
        error = moments[:, -2:].max(axis=1)
        turn = moments[:, :3] @ [1, 3, 5]
        # One narrow element shortens the step of all, so a narrow one may have a larger error.
        allowed = _OF_GRATING * np.clip(width * finer / widths / 2, 1, _SLACK)
        coarse = error > np.maximum(allowed * min(finer, 1) ** NODES * max(finer, 1) ** 4, 1e-13)
        coarse = (coarse | (turn > _TURN * finer)) & (widths > 2 * narrowest * finer)
        if not coarse.any():
            return Edges(edges, bool(error.max() < _ROUGH))
        edges = panels.subdivide(edges, np.where(coarse, 2, 1), require_few)


def _misfit(term: Term, edges: Reals) -> float:
    """The L2 norm of its last Legendre terms over its own; 1 if it falls between the nodes."""
    grid = ElementGrid(edges)
    fields = total([term], grid.nodes)
    last = intensity_density(fields @ TO_LEGENDRE[-1]) @ grid.widths / (2 * NODES - 1)
    is_inside = edges[0] <= term.extent[0] and term.extent[1] <= edges[-1]
    is_missed = is_inside and np.vdot(grid.weights, intensity_density(fields)) < term.norm**2 / 2
    return 1.0 if is_missed else math.sqrt(last) / term.norm


def _moments(device: Device, edges: Reals) -> Complexes:
    """The integrals of kappa and of V times each Legendre polynomial up to the degree NODES."""
    features = _features(device)
    cuts = np.union1d(edges, features[(features > edges[0]) & (features < edges[-1])])
    lengths = np.diff(cuts)[:, None]
    element = edges.searchsorted(cuts[:-1], side="right") - 1
    z = cuts[:-1, None] + lengths * panels.NODES
    x = 2 * (z - edges[element, None]) / np.diff(edges)[element, None] - 1
    values = np.stack([device.kappa(z), device.potential(z)], axis=1) * panels.WEIGHTS
    parts = (values * lengths[..., None]) @ legendre.legvander(x, NODES)
    return np.add.reduceat(parts, cuts.searchsorted(edges[:-1])).transpose(1, 0, 2)


@lru_cache(maxsize=2)
def _features(device: Device) -> Reals:
    """Edges between which a Gauss rule integrates the grating."""
    if device.has_ends:
        return device.mesh().edges
    ends = np.union1d(device.defect.support, device.jumps)
    if len(ends) == 1:
        return ends
    tolerance = 1e-8 * device.strength
    return panels.fit_mesh(
        ends, [device.kappa, device.potential], device.landmarks, tolerance
    ).edges


def require_few(elements: float) -> None:
    if not NODES * elements < MAX_POINTS:
        raise InputError(
            f"the grid would have {NODES * elements:.3g} points; the limit is {MAX_POINTS}"
        )

"""Choose the elements, the layers and the step from the grating, the initial data and the drive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.domain import (
    ALPHA,
    LAYER_WIDTH,
    core_of,
    domain_for,
    layer_damping,
    layer_fade,
)
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.elements import mesh, twin
from parnlcme.dynamics.elements.grid import NODES, ElementGrid
from parnlcme.dynamics.elements.solver import ElementSolver
from parnlcme.dynamics.elements.twin import ElementScheme
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.kerr_shift import kerr_shift, require_followable
from parnlcme.dynamics.overrides import Overrides
from parnlcme.errors import InputError
from parnlcme.model.device import Device
from parnlcme.model.equations import Nonlinearity, intensity_density
from parnlcme.model.gratings.defect import Defect

# Widths, in 1 / kappa_inf, that leave room for radiation and for what an instability makes. A
# device is short, and so can afford more room.
_WIDEST, _WIDEST_IN_DEVICE = 0.7, 0.4
_IN_COLLISIONS = 0.84  # factor of the width: a collision makes waves shorter than the initial data
_TURN = 0.04  # radians in a step, at the fastest rate of the grating or of the Kerr effect
# Light that is sent in makes a standing wave in front of a strong grating, and resonates in it.
_BUILD_UP = 2.0
_FEWEST_IN_LAYER = 14  # elements
_STIFFNESS = 34.6  # the fastest rate of an element of unit width
# Of the step times the fastest rate.
_STABLE = 2.5  # a chosen step stays in this half disc, which RK4's region holds
_LIMIT = 2.75  # a given step is refused beyond this
_NOTABLE = 0.01  # warn if a larger share of the initial intensity lies outside the device
_TOO_SHARP = "the grating or the initial data is sharper than the grid: try grid.refinement"


@dataclass(frozen=True)
class ElementChoice:
    scheme: ElementScheme
    step: float  # the longest that will do
    fields: Complexes  # the initial data at the nodes
    warning: str
    strength: float  # the Kerr shift that was expected, in kappa_inf

    order = NODES
    seconds_a_sample = 8e-5

    @property
    def points(self) -> Reals:
        return self.scheme.grid.nodes

    @property
    def weights(self) -> Reals:
        return self.scheme.grid.weights

    def solver(
        self, step: float, modes: Sequence[Complexes], trap: tuple[float, float]
    ) -> ElementSolver:
        return ElementSolver(self.scheme, step, self.fields, modes, trap)


def choose(
    device: Device,
    nonlinearity: Nonlinearity,
    terms: Sequence[Term],
    end: float,
    trap: tuple[float, float],
    given: Overrides,
    drive: Drive | None = None,
) -> ElementChoice:
    _require_applicable(device, given, drive)
    material = device.material(nonlinearity)
    kappa = device.strength
    finer = 2.0**-given.refinement
    domain = device.ends if device.has_ends else _open_domain(device, terms, end, trap, given)
    peaks = [np.abs(total(terms, np.linspace(*domain, 2001))).max() if terms else 0.0]
    if drive:
        peaks.append(np.sqrt(_BUILD_UP * drive.power))
    shift = kerr_shift(material, np.array(peaks))
    if given.step is None:
        require_followable(shift / kappa)
    widest = (_WIDEST_IN_DEVICE if device.has_ends else _WIDEST) / kappa
    if drive:
        widest *= min(1, 3 * kappa / (abs(drive.frequency) + drive.bandwidth + shift))
    if any(term.velocity for term in terms):
        widest *= _IN_COLLISIONS
    if given.spacing:
        edges, resolved = mesh.even_edges(device, domain, (NODES - 1) * given.spacing, 1.0), True
    else:
        edges, resolved = mesh.choose_edges(device, domain, terms, widest, finer)
    grid = ElementGrid(edges) if device.has_ends else _with_layers(edges, kappa, given.layer_width)
    sigma = layer_damping(grid.depth, grid.layer_width or 1.0)
    scheme = ElementScheme(
        grid,
        *mesh.media(device, grid),
        material,
        sigma,
        alpha=ALPHA * kappa if grid.layer else 0.0,
        loss=device.loss,
    )
    fields = np.zeros((2, *grid.nodes.shape), complex)
    if terms:
        fields += total(terms, grid.nodes) * layer_fade(grid.depth)
    shift = max(shift, kerr_shift(material, fields))
    carrier = drive.frequency if drive else _mean_frequency(scheme, fields, kappa)
    scheme = replace(scheme, carrier=carrier, drive=drive)
    decay = device.loss + material.two_photon * shift / 3
    accurate = finer * _TURN / max(kappa, shift / 3, decay, drive.bandwidth / 2 if drive else 0)
    step = given.step or min(accurate, _STABLE / _fastest_rate(scheme, 3 * shift))
    fastest = _fastest_rate(scheme, 0.0)
    if step * fastest > _LIMIT:
        raise InputError(
            f"time.step = {step:g} is unstable with the spacing {grid.spacing:.4g}: "
            f"take at most {_STABLE / fastest:.4g}"
        )
    warnings = [] if resolved else [_TOO_SHARP]
    if device.has_ends and (outside := _share_outside(terms, domain)) > _NOTABLE:
        warnings.append(
            f"{outside:.0%} of the initial data lies outside the device, and is left out"
        )
    return ElementChoice(scheme, step, fields, "; ".join(warnings), shift / kappa)


def _share_outside(terms: Sequence[Term], ends: tuple[float, float]) -> float:
    outside = 0.0
    for term in terms:
        z = np.linspace(*term.extent, 2001)
        density = intensity_density(term.fields(z))
        outside += term.norm**2 * density[z != np.clip(z, *ends)].sum() / density.sum()
    return outside / (sum(term.norm**2 for term in terms) or 1.0)


def _require_applicable(device: Device, given: Overrides, drive: Drive | None) -> None:
    if drive:
        device.require_ends("a drive")
    if given.order or given.scheme == "differences":
        key = "order" if given.order else "scheme"
        raise InputError(
            f"grid.{key} asks for differences, but a device or a phase needs elements: leave it out"
        )
    for name in ("domain", "layer_width"):
        if device.has_ends and getattr(given, name):
            raise InputError(f"a device with ends is its own domain: leave grid.{name} out")


def _open_domain(
    device: Device, terms: Sequence[Term], end: float, trap: tuple[float, float], given: Overrides
) -> tuple[float, float]:
    assert isinstance(device.defect, Defect)
    core = core_of(device.defect)
    return given.domain or domain_for(core, terms, end, trap, device.strength)


def _with_layers(edges: Reals, kappa: float, given_width: float | None) -> ElementGrid:
    widest = float(np.diff(edges).max())
    width = given_width or max(LAYER_WIDTH / kappa, _FEWEST_IN_LAYER * widest)
    count = math.ceil(width / widest - 1e-9)
    mesh.require_few(len(edges) + 2 * count)
    depths = np.linspace(0, width, count + 1)[1:]
    return ElementGrid(np.concatenate([edges[0] - depths[::-1], edges, edges[-1] + depths]), count)


def _mean_frequency(scheme: ElementScheme, fields: Complexes, kappa: float) -> float:
    """Kept in the gap, where whatever stays trapped must be."""
    change = 1j * twin.slope(scheme, np.concatenate([fields, 0 * fields]))[:2]
    weighted = scheme.grid.weights * fields
    mean = np.vdot(weighted, change).real / max(np.vdot(weighted, fields).real, 1e-300)
    return float(np.clip(mean, -kappa, kappa))


def _fastest_rate(scheme: ElementScheme, shift: float) -> float:
    local = np.abs(scheme.kappa) + np.abs(scheme.potential + scheme.carrier) + scheme.sigma
    rates = _STIFFNESS / scheme.grid.widths + local.max(axis=1)
    return (
        float(rates.max()) + scheme.alpha + scheme.loss + shift * (1 + scheme.material.two_photon)
    )

"""How far the amplitude equations can be trusted along a run, from the size of what they leave out.

The expansion is in the distortion: the size of the waves chi, relative to the modes that drive
them. The outflows are right to first order in it, and all else to leading order. It also needs each
combination nu_t to stay on its side of the band edges under the Kerr shifts.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.asymptotics.amplitudes.equations import AmplitudeEquations


class _Limit(NamedTuple):
    """An error passes if it is within either of its two shares."""

    distortion: float
    of_change: float
    of_intensity: float


_WARNING, _UNRESOLVED = _Limit(0.1, 0.1, 0.002), _Limit(0.2, 0.5, 0.02)
HOPELESS = 0.5  # a distortion at which the series no longer converges, so nothing is run
_NEAR_EDGE = 0.5  # Kerr shift of a combination, over its distance from a band edge
_FILLED = 1e-8  # product of the shares of the two modes that drive a combination
_SAFETY = 3.0  # empirical, from comparisons with the field
_BEND = 0.1  # empirical: the next term of a leakage's exponent, over the square of the first
_AVERAGED = 0.1  # share of a run, over which its last intensities are meant to be averaged
_MOMENTS = 100  # of a run, at which the errors are summed


@dataclass(frozen=True)
class Validity:
    error: float  # of the modes' intensities at the end, summed, and averaged over their beats
    warnings: tuple[str, ...]
    reason: str  # why the run is unresolved, or empty
    crossed: bool  # a combination of filled modes may have crossed a band edge


def validity(equations: AmplitudeEquations, start: Reals, end: float) -> Validity:
    """Of the run from the state ``start``. It is judged along the path of the rate equations."""
    found = equations.coefficients
    times = end * np.linspace(0, 1, _MOMENTS + 1) ** 3
    span = equations.first_span(end)
    power = equations.intensities(equations.advance(start.copy(), span, times, equations.averaged))
    whole = power[0].sum()
    products = power[:, found.triples].prod(axis=2)  # |m_t|^2
    distortion = equations.distortion(power)
    shifts = -power @ found.kerr.real.T

    def integral(rates: Reals) -> float:
        return float(np.diff(times) @ (rates[1:] + rates[:-1]) / 2)

    filled = (power[:, found.triples[:, :2]].prod(axis=2) > _FILLED * whole**2) & ~found.trivial
    crossing, near_edge = _edges(equations, filled, shifts)
    sizes = 2 * np.abs(np.diag(found.values.responses)) * ~found.trivial  # of P, were it open
    unknown = (
        np.where(crossing, 1.0, distortion[:, None] ** (2 * _steps_to_radiate(equations))) * sizes
    )
    error = _SAFETY * integral(np.sum(products * unknown, axis=1))
    error += integral(_outflow_errors(equations, power, distortion))
    error += _SAFETY * integral(_decay_errors(equations, power, distortion))
    # Phases drift by the next Kerr shift, until nothing is known of an exchange but its size.
    drift = _SAFETY * integral(distortion**2 * np.abs(shifts).max(axis=1))
    swings, lasting = _exchanges(equations, power, shifts, end)
    doubt = _SAFETY * distortion.max() + min(drift, 1) * np.minimum(lasting / (_AVERAGED * end), 1)
    error += math.hypot(*swings * np.minimum(doubt, 1))
    error += _unfollowed(equations, products.max(axis=0), end)
    error = min(error + _SAFETY * whole * distortion[0] ** 2, 2 * whole)

    change = (np.abs(power[-1] - power[0]).sum() + math.hypot(*swings)) / whole
    strong = too_strong(distortion.max())
    doubtful = (
        f"the modes change by {change:.1%} of the intensity, "
        f"which may be wrong by {min(error / whole, 1):.1%}"
    )

    def complaints(limit: _Limit) -> list[str]:
        """A NaN is beyond every limit."""
        texts = []
        if not distortion.max() <= limit.distortion:
            texts.append(strong)
        if not error / whole <= max(limit.of_change * change, limit.of_intensity):
            texts.append(doubtful)
        return texts

    warnings, reasons = complaints(_WARNING), complaints(_UNRESOLVED)
    reason = "; ".join([*reasons, *near_edge, "use the field model"]) if reasons else ""
    return Validity(float(error), (*near_edge, *warnings), reason, bool(np.any(crossing & filled)))


def too_strong(distortion: float) -> str:
    size = f"{distortion:.0%}" if distortion < 1 else "more than their own size"
    return f"the norm is large for the amplitude equations: it distorts the modes by {size}"


def _edges(equations: AmplitudeEquations, filled: Reals, shifts: Reals) -> tuple[Reals, list[str]]:
    """When each combination may have crossed a band edge, and a word on the nearest one."""
    found = equations.coefficients
    moved = shifts[:, found.triples] @ [1, 1, -1]
    edges = found.basis.band_edges
    if not len(edges):
        return np.zeros(moved.shape, bool), []
    edge = edges[np.abs(edges - found.frequencies[:, None]).argmin(axis=1)]
    reach = moved / (edge - found.frequencies + 1e-300)
    nearness = np.abs(reach * filled).max(axis=0)
    t = int(np.argmax(nearness))
    j, k, last = equations.frequencies[found.triples[t]]
    text = (
        f"the combination ({j:.4g}) + ({k:.4g}) - ({last:.4g}) of frequencies lies "
        f"{abs(edge[t] - found.frequencies[t]):.2g} from a band edge, "
        f"and the Kerr effect moves it by {np.abs(moved[:, t]).max():.2g}"
    )
    crossing = reach > 1 - _NEAR_EDGE / 2
    return crossing, [text] if nearness[t] > _NEAR_EDGE else []


def _steps_to_radiate(equations: AmplitudeEquations) -> int:
    """How many orders beyond the triples it takes for a combination to reach the continuum."""
    frequencies, edges = equations.frequencies, equations.coefficients.basis.band_edges
    distances = np.abs(edges[:, None] - frequencies)
    steps = distances.min() / (np.ptp(frequencies) + 1e-300) if len(edges) else 0
    return int(np.clip(steps, 1, 20))


def _outflow_errors(equations: AmplitudeEquations, power: Reals, distortion: Reals) -> Reals:
    """The next order is about the square of the last. Each quantum lost changes three modes."""
    system, found = equations.system, equations.coefficients
    relative = (2 * power @ np.abs(system.slopes.T)) ** 2 + distortion[:, None] ** 2
    # Loss and leakage give each frequency a width, over which the outflows vary.
    nu = equations.frequencies[system.channels] @ [1, 1, -1]
    distances = np.abs(found.basis.band_edges[:, None] - nu).min(axis=0, initial=np.inf)
    length = 0.0 if len(found.basis.band_edges) else np.ptp(found.basis.mesh.edges)
    relative += system.decay.sum(axis=0).max() * np.maximum(1 / distances, length)
    # The Kerr effect also turns the phase of a wave between the ends, which moves its fringes.
    moved = np.abs(power @ system.moves.T) / system.fringes.shape[1]
    turn = found.basis.material.kerr_strength * power.sum(axis=1)[:, None]
    depth = np.ptp(system.fringes, axis=1) / system.fringes.max(axis=1, initial=0)
    relative += depth * turn * np.minimum(moved * found.window * length, 1) / 2
    rates = power[:, system.channels].prod(axis=2) * system.outflows.sum(axis=1)
    numerical = power[:, found.triples].prod(axis=2) @ found.errors.outflows.sum(axis=0)
    return 3 * (np.sum(rates * np.minimum(relative, 1), axis=1) + numerical)


def _decay_errors(equations: AmplitudeEquations, power: Reals, distortion: Reals) -> Reals:
    """The exponent of the leakage is taken as linear, and the absorbing modes as undistorted."""
    system = equations.system
    change = np.abs(power @ system.kerr.imag.T)
    leakage = system.decay[:2].sum(axis=0)
    rates = _BEND * change * np.minimum(change / (leakage + 1e-300), 1)
    return np.sum(power * (rates + distortion[:, None] * (power @ system.two_photon.T)), axis=1)


def _exchanges(
    equations: AmplitudeEquations, power: Reals, shifts: Reals, end: float
) -> tuple[Reals, Reals]:
    """For each term that goes by phases, the intensity that it moves to and fro, and how slowly."""
    found, system = equations.coefficients, equations.system
    t, m = system.cubic_terms.T
    first, second = system.pairs.T
    sizes = np.sqrt(power[:, found.triples].prod(axis=2))
    omega = equations.frequencies + shifts
    nu = omega[:, found.triples] @ [1, 1, -1]
    lasting = _lasting(np.hstack([nu[:, t] - omega[:, m], nu[:, first] - nu[:, second]]), end)
    push = np.abs(system.cubic) * sizes[:, t] * lasting[:, : len(t)]
    beats = 4 * np.abs(system.responses) * sizes[:, first] * sizes[:, second] * lasting[:, len(t) :]
    swings = np.hstack([push * (push + np.sqrt(power[:, m])), beats])
    largest = swings.argmax(axis=0), np.arange(swings.shape[1])
    return np.minimum(swings[largest], power[0].sum()), lasting[largest]


def _unfollowed(equations: AmplitudeEquations, products: Reals, end: float) -> float:
    """The intensity that resonant terms could drive into the modes that are not followed."""
    found = equations.coefficients
    dropped = np.abs(found.detunings) < found.window
    dropped[:, found.followed] = False
    driven = np.abs(found.values.overlaps * _lasting(found.detunings, end)) ** 2
    return float(products @ (driven * dropped).sum(axis=1))


def _lasting(detunings: Reals, end: float) -> Reals:
    """The time for which a term with this detuning pushes one way."""
    return 2 / np.maximum(np.abs(detunings), 2 / end)

"""Standing waves of a grating without ends, as a problem for Newton's method and the continuation.

``linear/profile.py`` has the equation. Collocation condenses each panel to a 6 by 6 map between its
edges, acting on (Re shape, Im shape, omega, I, q1, q2). Carrying the two parameters and the running
integrals q of the two constraints as states keeps the global system banded, and regular at folds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.errors import ConvergenceError
from parnlcme.linear.bound_states import LinearMode, bound_states
from parnlcme.linear.profile import Profile, defect_mesh, tail_rate
from parnlcme.model.gratings.defect import Defect, jump_sizes
from parnlcme.numerics.panels import Mesh, propagate
from parnlcme.steady.bound import newton_kernels
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.bound.symmetry import Mirror
from parnlcme.steady.grating_problem import GratingProblem
from parnlcme.steady.humps import DETACHED, WEAKEST_TIE, is_detached
from parnlcme.steady.problem import Solution, Vector
from parnlcme.steady.readings import counterpart

EDGE_MARGIN = 0.00199  # a branch ends this near a band edge, relative to kappa_inf

# Every point of a branch asks for the same of a table's other readings.
_bound_states = lru_cache(maxsize=4)(bound_states)


@dataclass(frozen=True)
class BoundProblem(GratingProblem[Profile, NonlinearMode]):
    linear: LinearMode

    def first_guess(self) -> Profile:
        self.linear.require_distinct()
        return self.linear._profile

    def newton_steps(
        self, guess: Profile, normal: Vector
    ) -> Iterator[tuple[Solution[Profile], float]]:
        (kappa, potential), edge = guess.grating, guess.defect.kappa_inf
        anchor = shape = np.ascontiguousarray(guess.shape, complex)
        across_shapes = np.zeros_like(shape) + normal.shape
        frequency, intensity = float(guess.frequency), float(guess.intensity)
        while abs(frequency) < edge:
            system = newton_kernels.linearized(
                shape, kappa, frequency + potential, float(self.shift), intensity
            )
            height = normal.frequency * (guess.frequency - frequency)
            height += normal.intensity * (guess.intensity - intensity)
            (shape, tangent), changes, orientation, squared_change = newton_kernels.step(
                *propagate(guess.mesh.widths, *system),
                guess.weights,
                shape,
                anchor,
                across_shapes,
                (float(normal.frequency), float(normal.intensity), float(height)),
                guess.end_angles(frequency),
            )
            (frequency_change, intensity_change), slopes = changes.tolist()
            change = math.hypot(
                math.sqrt(squared_change),
                frequency_change / tail_rate(guess.defect, frequency),
                intensity_change / self.intensity_unit,
            )
            if not math.isfinite(change + sum(slopes)):
                raise ConvergenceError("Newton's matrix is singular")
            frequency += frequency_change
            intensity += intensity_change
            if abs(frequency) < edge:
                profile = replace(guess, shape=shape, frequency=frequency, intensity=intensity)
                yield Solution(profile, Vector(tangent, *slopes), orientation), change

    def units(self, state: Profile) -> tuple[float, float]:
        """The frequency counts as the angle delta = acos(omega / kappa_inf)."""
        return state.tail_rate, self.intensity_unit

    def mode(self, solution: Solution[Profile], normal: Vector) -> NonlinearMode:
        return NonlinearMode(self, solution, normal)

    def ending(self, state: Profile) -> str | None:
        defect, z = state.defect, state.mesh.nodes.ravel()
        depth = defect.depth(z)
        depth[depth < 1e-12 * defect.kappa_inf] = 0  # a step of the phase has none but rounding
        core = np.append(z[depth > WEAKEST_TIE * depth.max()], defect.jumps)

        def trap_of(hump: int) -> int:
            traps = _traps(defect, z, depth)
            nearest = traps[np.argmin(np.abs(traps - z[hump]))]
            return int(np.argmin(np.abs(z - nearest)))

        power, outside = np.abs(state.shape.ravel()) ** 2, (z < core.min()) | (z > core.max())
        return DETACHED if is_detached(power, outside, trap_of) else None

    @property
    def strength(self) -> float:
        return self.linear.defect.kappa_inf

    @cached_property
    def frequency_limits(self) -> tuple[float, float]:
        """A mode that starts within the margin is followed 3/4 of its way to the edge."""
        kappa, frequency = self.strength, self.linear.frequency
        below, above = (min(EDGE_MARGIN * kappa, (kappa + f) / 4) for f in (frequency, -frequency))
        return below - kappa, kappa - above

    @cached_property
    def symmetry(self) -> Mirror | None:
        start = self.linear._profile
        if start.centre_angle is None:
            return None
        return Mirror(self.shift, float(start.mesh.edges[0]), start.centre_angle)

    def next_mesh(self, state: Profile) -> Mesh:
        return state.trimmed().mesh

    def guess_on(self, reading: Defect, state: Profile) -> "tuple[BoundProblem, Profile]":
        own, other = state.defect.mirror, reading.mirror
        if not own or not other or abs(own.centre - other.centre) > 1e-9 / reading.kappa_inf:
            state = state.unfolded()
        inner = defect_mesh(reading).edges
        if other and state.centre_angle is None:
            inner = np.concatenate([2 * inner[0] - inner[:0:-1], inner])
        elif other:
            inner = np.append(state.mesh.edges[0], inner[1:])
        edges, margin = state.mesh.edges, 1e-6 / reading.kappa_inf
        tails = edges[(edges < inner[0] - margin) | (edges > inner[-1] + margin)]
        guess = replace(state.on(Mesh(np.union1d(inner, tails))), defect=reading)
        return self.begun_on(reading), guess

    def begun_on(self, reading: Defect) -> "BoundProblem":
        if not (modes := _bound_states(reading)):
            raise ConvergenceError("the defect has no linear modes")
        frequency, others = self.linear.frequency, self.linear._others
        rank = sum(other.frequency < frequency for other in others)
        return replace(self, linear=counterpart(modes, frequency, rank, len(others) + 1))


def _traps(defect: Defect, z: Reals, depth: Reals) -> Reals:
    """Where light may be held. Of equal traps, only rounding makes one the deepest."""
    around = np.pad(depth, 1)
    peaks = np.where((depth >= around[:-2]) & (depth >= around[2:]), depth, 0)
    sizes = np.append(peaks, jump_sizes(defect))
    return np.append(z, defect.jumps)[sizes > 0.01 * sizes.max()]

"""Quasi-modes of a device with ends, as a problem for Newton's method and the continuation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, intensity_density
from parnlcme.numerics.boundary_values import SignedLogarithm
from parnlcme.steady.grating_problem import GratingProblem
from parnlcme.steady.humps import DETACHED, WEAKEST_TIE, is_detached
from parnlcme.steady.leaky.collocation import Collocation
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode
from parnlcme.steady.leaky.profile import QuasiProfile, first_mesh, mirrored
from parnlcme.steady.leaky.resonances import band_edge, defect_resonances
from parnlcme.steady.problem import FIXED_NORM, Solution, Symmetry, Vector
from parnlcme.steady.readings import counterpart

_resonances = lru_cache(maxsize=4)(defect_resonances)  # every point of a branch asks for the same


class Mirror(Symmetry[QuasiProfile]):
    def is_imposed(self, state: QuasiProfile) -> bool:
        return state.parity is not None

    def pitchfork_test(self, state: QuasiProfile) -> SignedLogarithm:
        return Collocation(state).odd_change(state)[0]

    def released(self, pitchfork: QuasiProfile) -> tuple[QuasiProfile, Complexes]:
        return replace(pitchfork, parity=None), Collocation(pitchfork).odd_change(pitchfork)[1]

    def imposed(self, state: QuasiProfile) -> QuasiProfile:
        mesh, parity = first_mesh(state.device)
        assert parity is not None
        shape = state(mesh.nodes)
        if np.vdot(mesh.weights * shape, mirrored(shape, parity)).real < 0:
            parity = -parity
        return replace(state, mesh=mesh, shape=(shape + mirrored(shape, parity)) / 2, parity=parity)

    def odd_power(self, state: QuasiProfile) -> Reals:
        image = state(sum(state.device.ends) - state.mesh.nodes)[::-1]
        return np.abs(state.shape) ** 2 - np.abs(image) ** 2


@dataclass(frozen=True)
class LeakyProblem(GratingProblem[QuasiProfile, QuasiMode]):
    linear: LinearQuasiMode
    has_free_phase = True

    def first_guess(self) -> QuasiProfile:
        return replace(self.linear._profile, nonlinearity=self.nonlinearity)

    def newton_steps(
        self, guess: QuasiProfile, normal: Vector
    ) -> Iterator[tuple[Solution[QuasiProfile], float]]:
        collocation, profile = Collocation(guess), guess
        while True:
            solution = collocation.newton_step(profile, guess, normal)
            yield solution, self.distance(profile, solution.profile)
            profile = solution.profile

    def units(self, state: QuasiProfile) -> tuple[float, float]:
        return state.device.strength, self.intensity_unit

    def mode(self, solution: Solution[QuasiProfile], normal: Vector) -> QuasiMode:
        return QuasiMode(self, solution, normal)

    def ending(self, state: QuasiProfile) -> str | None:
        if state.decay.leakage > max(1 / state.device.effective_length, 2 * self.linear.leakage):
            return "the light leaks out faster than it crosses the device"
        if abs(state.frequency) > self._band_edge:
            return "it leaves the stop band"
        power = intensity_density(state.shape).ravel()
        home = intensity_density(self.linear._profile(state.mesh.nodes)).ravel()
        outside, trap = home < WEAKEST_TIE * home.max(), int(np.argmax(home))
        return DETACHED if is_detached(power, outside, lambda _: trap) else None

    @property
    def strength(self) -> float:
        return self.linear.device.strength

    @cached_property
    def _band_edge(self) -> float:
        return band_edge(self.linear.device)

    @cached_property
    def symmetry(self) -> Mirror | None:
        return None if self.linear._profile.parity is None else Mirror()

    def guess_on(self, reading: Device, state: QuasiProfile) -> "tuple[LeakyProblem, QuasiProfile]":
        mesh, parity = first_mesh(reading)
        if parity is None or state.parity is None:
            parity = None
        elif (parity / state.parity).real < 0:
            parity = -parity
        shape = state(np.clip(mesh.nodes, *state.device.ends))
        return self, replace(state, device=reading, mesh=mesh, shape=shape, parity=parity)

    def begun_on(self, reading: Device) -> "LeakyProblem":
        if not (modes := _resonances(reading)):
            raise ConvergenceError("the device has no linear modes")
        frequency, own = self.linear.frequency, _resonances(self.linear.device)
        rank = int(np.argmin([abs(mode.frequency - frequency) for mode in own]))
        return replace(self, linear=counterpart(modes, frequency, rank, len(own)))


def linear_quasi_modes(device: Device) -> list[LinearQuasiMode]:
    """In ascending order of frequency, with the error of a table's rows."""
    modes = []
    for linear in defect_resonances(device):
        weak = QuasiMode(LeakyProblem(linear, KERR), Solution(linear._profile, FIXED_NORM))
        of_frequency, of_decay = weak._table_errors
        errors = linear.frequency_error + of_frequency, linear.decay_error + of_decay
        modes.append(replace(linear, frequency_error=errors[0], decay_error=errors[1]))
    return modes

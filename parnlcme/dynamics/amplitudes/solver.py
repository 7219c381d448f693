"""The amplitude equations as a solver: from a field to amplitudes, and back to its measures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.asymptotics.amplitudes.basis import Basis
from parnlcme.asymptotics.amplitudes.equations import equations_for
from parnlcme.asymptotics.amplitudes.kernel import WAYS
from parnlcme.asymptotics.amplitudes.validity import HOPELESS
from parnlcme.dynamics.initial import Term, total
from parnlcme.dynamics.solver import LOSSES, MEASURED
from parnlcme.errors import InputError
from parnlcme.model.equations import intensity_density
from parnlcme.numerics.panels import Mesh

_TERM_PANELS = 48  # over the extent of each term of a start
_SHOWN = 1e-4  # relative amplitude at which snapshots end
_POINTS_A_PANEL, _MOST_POINTS = 8, 4001


class Points(NamedTuple):
    """The even grid of the snapshots. Nothing is computed on it."""

    size: int
    spacing: float
    layer_width: float = math.nan


@dataclass(frozen=True)
class Parts:
    """A field, as the amplitudes of all modes and the rest, at the nodes of the basis's mesh."""

    amplitudes: Complexes
    rest: Complexes
    intensity: float

    @classmethod
    def of(cls, basis: Basis, terms: Sequence[Term]) -> "Parts":
        marks = [np.linspace(*term.extent, _TERM_PANELS + 1) for term in terms]
        mesh = Mesh(np.union1d(basis.mesh.edges, np.clip(marks, *basis.ends)))
        z, weights = mesh.nodes.ravel(), mesh.weights.ravel()
        field = basis.to_pair(total(terms, z))
        amplitudes = np.tensordot(basis.shapes(z), weights * field[::-1], 2)
        rest = basis.to_pair(total(terms, basis.mesh.nodes.ravel()))
        rest = rest - np.tensordot(amplitudes, basis.sampled, 1)
        return cls(amplitudes, rest, float(weights @ intensity_density(field)))


class AmplitudeSolver:
    """The light of a start that lies outside the modes has left by the first step.

    ``wave`` is a mode that the start is close to, from which the deviation is measured. A start
    that is ``hopeless`` is too strong to be expanded, and has no state but that at T = 0.
    """

    carrier = 0.0

    def __init__(
        self,
        basis: Basis,
        terms: Sequence[Term],
        wave: Term | None,
        trap: tuple[float, float],
        domain: tuple[float, float] | None,
    ) -> None:
        self.basis, self.start = basis, Parts.of(basis, terms)
        intensities = np.abs(self.start.amplitudes) ** 2
        if not intensities.sum() > 1e-12 * self.start.intensity:
            raise InputError('model = "amplitudes" needs a start with light in a linear mode')
        self.equations = equations = equations_for(basis, intensities)
        self.followed = equations.coefficients.followed
        amplitudes = self.start.amplitudes[self.followed]
        self.distortion = float(equations.distortion(intensities[self.followed]))
        self.hopeless = not self.distortion < HOPELESS
        expanded = np.zeros_like(amplitudes) if self.hopeless else amplitudes
        self.first = equations.start(expanded, self.start.rest)
        self.shed = self.start.intensity - float(equations.intensities(self.first).sum())
        self.measured: tuple[str, ...] = MEASURED
        if basis.loss or basis.material.two_photon or basis.leaks:
            self.measured += LOSSES
        self._now = self.first.copy()
        self._span = equations.first_span(0.0)
        self.outflow = np.zeros(2)
        self.step = math.nan  # set once the schedule is known
        self._wave = None if wave is None else Parts.of(basis, [wave]).amplitudes
        self._forms = self._form(*basis.ends, power=1), self._form(*trap)
        inside = (amplitudes.conj() @ self._form(*basis.ends) @ amplitudes).real
        self.outside = max(1 - float(inside) / self.start.intensity, 0.0)  # the start's share
        self.z = self._points(domain)
        self.grid = Points(len(self.z), float(self.z[1] - self.z[0]))
        self._shapes = basis.shapes(self.z)

    @property
    def state(self) -> Reals:
        return np.concatenate([self._now, self._span])

    @state.setter
    def state(self, state: Reals) -> None:
        self._now[:], self._span[:] = np.split(state, [len(self._now)])

    @property
    def time(self) -> float:
        return float(self._span[0])

    def run(self, end: float, times: Reals) -> Reals:
        """Advance to ``end``. Returns the states at ``times``."""
        self._span[1] = end
        states = self.equations.advance(self._now, self._span, times)
        self.outflow[:] = self._now[-len(WAYS) :][:2] + self.shed / 2
        return states

    def advance(self, steps: int) -> None:
        self.run(self.time + steps * self.step, np.empty(0))

    def measure(self, out: Reals) -> None:
        out[:] = self.rows(np.array([self.time]), self._now[None])[0][0]

    def rows(self, times: Reals, states: Reals) -> tuple[Reals, Reals]:
        """A measurement for each state, and its deviation from the wave."""
        equations = self.equations
        amplitudes = self._amplitudes(times, states)
        held = amplitudes[:, self.followed]
        moment, trapped = (np.sum(held.conj() @ form * held, axis=1).real for form in self._forms)
        columns = dict(zip(WAYS, states[:, -len(WAYS) :].T, strict=True))
        bound, energy = equations.invariants(times, states)
        bound[times == 0] = self.shed
        for side in WAYS[:2]:
            columns[side] = columns[side] + (self.shed - bound) / 2
        columns |= {
            "intensity": equations.intensities(states).sum(axis=1) + bound,
            "hamiltonian": self.basis.energy_sign * energy,
            "centre": moment / (np.sum(np.abs(held) ** 2, axis=1) + 1e-300),
            "trapped": trapped,
        }
        projections = (amplitudes @ self.basis.projections.T).view(float)
        deviation = np.full(len(times), np.nan)
        if (wave := self._wave) is not None:
            along = np.outer(amplitudes @ wave.conj(), wave) / np.vdot(wave, wave)
            deviation = np.linalg.norm(amplitudes - along, axis=1)
        return np.column_stack([*(columns[name] for name in self.measured), projections]), deviation

    def snapshots(self, times: Reals, states: Reals) -> Complexes:
        """The part of the field that lies in the modes."""
        return self.basis.from_pair(np.tensordot(self._amplitudes(times, states), self._shapes, 1))

    def fields(self) -> Complexes:
        return self.snapshots(np.array([self.time]), self._now[None])[0]

    def intensity_between(self, low: float, high: float) -> float:
        held = self._amplitudes(np.array([self.time]), self._now[None])[0, self.followed]
        return float((held.conj() @ self._form(low, high) @ held).real)

    def _amplitudes(self, times: Reals, states: Reals) -> Complexes:
        amplitudes = self.equations.amplitudes(times, states)
        amplitudes[times == 0] = self.start.amplitudes
        return amplitudes

    def _form(self, low: float, high: float, power: int = 0) -> Complexes:
        """The integrals of Z^power conj(phi_j) phi_k over an interval, for the followed modes."""
        edges = self.basis.mesh.edges
        edges = np.unique(np.clip(edges, low, high))
        if len(edges) < 2:
            return np.zeros((len(self.followed),) * 2)
        mesh = Mesh(edges)
        shapes = self.basis.shapes(mesh.nodes.ravel())[self.followed]
        weighted = (mesh.weights * mesh.nodes**power).ravel() * shapes.conj()
        return np.tensordot(weighted, shapes, ([1, 2], [1, 2]))

    def _points(self, domain: tuple[float, float] | None) -> Reals:
        """An even grid for the snapshots."""
        mesh = self.basis.mesh
        size = np.abs(self.basis.sampled[self.followed]).max(axis=1)
        lit = mesh.nodes.ravel()[(size > _SHOWN * size.max(axis=1)[:, None]).any(axis=0)]
        low, high = domain or (self.basis.ends if self.basis.leaks else lit[[0, -1]])
        count = _POINTS_A_PANEL * (high - low) / np.median(mesh.widths)
        return np.linspace(low, high, int(np.clip(count, 401, _MOST_POINTS)))

"""A problem that is no grating, through the same continuation, root count and scan.

    u' = 1 - mu - u^2                                   a fold at mu = 1
    x' = (mu - 0.64 - x^2) x                            a pitchfork at mu = 0.64
    z' = ((mu - 0.25) (0.36 - mu) + 2i) z               Hopf points at mu = 0.25 and 0.36

The intensity is mu, the frequency is u, and the shape is x. So the events are at round norms.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from parnlcme.bifurcation.dissipative.criterion import DissipativeCriterion
from parnlcme.bifurcation.dissipative.curves import DampedBranch
from parnlcme.bifurcation.intervals import End, stable_intervals
from parnlcme.bifurcation.samples import Place
from parnlcme.bifurcation.scan import scan
from parnlcme.bifurcation.workers import Alone
from parnlcme.numerics.boundary_values import SignedLogarithm
from parnlcme.spectra.device.damped_roots import DampedRoots
from parnlcme.spectra.device.entire import EntireFunction
from parnlcme.spectra.eigenproblem import Eigenproblem, miscount, solve
from parnlcme.spectra.paths import RaisedPath
from parnlcme.spectra.records import Spectrum
from parnlcme.steady.continuation import Branch
from parnlcme.steady.mode import Mode
from parnlcme.steady.pitchforks import asymmetric_branches
from parnlcme.steady.problem import Problem, Solution, Symmetry, Vector

FLOOR, TOLERANCE = 1e-12, 1e-8


@dataclass(frozen=True)
class Point:
    shape: np.ndarray
    frequency: float
    intensity: float
    decay_rate: float = 0.0
    is_symmetric: bool = True
    mesh, weights = None, np.ones(1)

    def on(self, mesh):
        return self

    def better_mesh(self):
        return None

    @property
    def roots(self):
        """beta = i times each rate, without the mirror image of the last."""
        (x,), u, mu = self.shape, self.frequency, self.intensity
        return np.array([-2j * u, 1j * (mu - 0.64 - 3 * x**2), 2 + 1j * (mu - 0.25) * (0.36 - mu)])


class Flip(Symmetry):
    def is_imposed(self, state):
        return state.is_symmetric

    def pitchfork_test(self, state):
        rate = state.intensity - 0.64
        return SignedLogarithm(1 if rate > 0 else -1, math.log(abs(rate) + 1e-300))

    def released(self, pitchfork):
        return replace(pitchfork, is_symmetric=False), np.ones(1)

    def imposed(self, state):
        return replace(state, shape=np.zeros(1), is_symmetric=True)

    def odd_power(self, state):
        return state.shape

    def drift(self, state, change):
        return change.item()


class NormalForms(Problem):
    symmetry = Flip()

    def first_guess(self):
        return Point(np.zeros(1), 1.0, 0.0)

    def newton_steps(self, guess, normal):
        plane = np.hstack([normal.shape, normal.frequency, normal.intensity])
        anchor = now = np.hstack([guess.shape, guess.frequency, guess.intensity])
        while True:
            x, u, mu = now
            of_x = [1, 0, 0] if guess.is_symmetric else [mu - 0.64 - 3 * x**2, 0, x]
            matrix = np.array([of_x, [0, -2 * u, -1], plane])
            residual = [(mu - 0.64 - x**2) * x, 1 - mu - u**2, plane @ (now - anchor)]
            step, tangent = np.linalg.solve(matrix, np.transpose([residual, [0, 0, 1]])).T
            now = now - step
            state = Vector(now[:1], *now[1:]).as_state(guess)
            orientation = int(np.sign(np.linalg.det(matrix)))
            solution = Solution(state, Vector(tangent[:1], *tangent[1:]), orientation)
            yield solution, np.linalg.norm(step)

    def units(self, state):
        return 1.0, 1.0

    def mode(self, solution, normal):
        return Mode(self, solution, normal)

    def ending(self, state):
        return "it has come far enough" if state.frequency < -0.62 else None


@dataclass
class Polynomial(Eigenproblem):
    """The characteristic one, in the growth -i beta."""

    roots: np.ndarray
    width = 1.0

    def first_path(self):
        return RaisedPath((1.0, 2.5), FLOOR, 3.0, 3.0)

    def functions(self, path):
        roots = np.append(self.roots, -self.roots[-1].conj())
        function = EntireFunction(lambda b: (-1j * (b[:, None] - roots)).prod(axis=1), path, 1, 0.5)
        return function, function

    def judge(self, function, check, contours, roots):
        growing = roots.beta.imag > contours[0].path.floor
        beta, none = roots.beta[growing], np.zeros(growing.sum(), int)
        found = Spectrum(
            "unstable" if len(beta) else "stable",
            eigenvalues=beta,
            errors=none + 1e-14,
            krein=none,
            predicted=none,
            floor=contours[0].path.floor,
            band_edges=(1.0, 1.0),
            damped=roots.beta[~growing],
        )
        return found._doubted(miscount(contours, roots.factor[growing & ~roots.on_axis]))


class NormalFormCurve(DampedBranch):
    def spectrum(self, wave):
        return solve(Polynomial(wave._profile.roots))

    def roots(self, position, right):
        node, step = self.wave(position)._solution, 1e-4
        state, move = node.profile, node.tangent.times(step)
        velocity = (node.moved(step).roots - node.moved(-step).roots) / 2
        place, direction = (np.hstack([v.shape, v.frequency, v.intensity]) for v in (state, move))
        apart, none = np.arange(3), np.zeros(3)
        return DampedRoots(place, direction, state.roots, velocity, none, apart, none > 0, 1.0, 9.0)


def scanned(branch, first, last):
    curve = NormalFormCurve(branch)
    positions = np.linspace(first, last, 2 * len(branch.nodes))
    samples = [curve.examine(Place(position)).sample for position in positions]
    account = scan(DissipativeCriterion(curve, TOLERANCE), samples, Alone(curve))
    ends = tuple(End(sample.norm, "an end", 0.0) for sample in (samples[0], samples[-1]))
    events = sorted(account.events, key=lambda event: event.position)
    return events, [(i.start, i.stop) for i in stable_intervals(account, ends)]


@pytest.fixture(scope="module")
def symmetric():
    branch = Branch(NormalForms())
    branch.trace()
    return branch


def test_the_continuation_passes_the_fold(symmetric):
    modes = [symmetric.mode_at(position, 0.9) for position in symmetric.positions(0.9)]
    assert [mode.frequency for mode in modes] == pytest.approx([0.19**0.5, -(0.19**0.5)], abs=1e-12)
    assert symmetric.ending == "it has come far enough"


def test_the_scan_finds_the_hopf_points_the_pitchforks_and_the_fold(symmetric):
    events, intervals = scanned(symmetric, 0, symmetric.positions(0.79)[1])
    assert [event.norm for event in events] == pytest.approx([0.5, 0.6, 0.8, 1, 0.8], abs=TOLERANCE)
    assert [event.change for event in events] == [1, -1, 1, 1, -1]
    assert [event.beta for event in events] == pytest.approx([2, 2, 0, 0, 0])
    names = [event.name.description for event in events]
    assert "oscillation" in names[0] and names[2:] == ["pitchfork", "fold of the norm", "pitchfork"]
    assert np.ravel(intervals) == pytest.approx([0, 0.5, 0.6, 0.8], abs=TOLERANCE)


def test_the_asymmetric_branch_is_stable_up_to_its_fold_and_then_rejoins(symmetric):
    branch = next(asymmetric_branches(symmetric))
    branch.trace()
    assert branch.ends_at_pitchfork
    ends = [node.profile.frequency for node in (branch.nodes[0], branch.nodes[-1])]
    assert ends == pytest.approx([0.6, -0.6], abs=1e-9)
    assert branch.mode_at(branch.first_position(0.9), 0.9)._profile.shape == pytest.approx(
        0.17**0.5
    )

    (fold,), ((_, stop),) = scanned(branch, *NormalFormCurve(branch).clear_of_pitchforks())
    assert fold.name.description == "fold of the norm"
    assert [fold.norm, stop] == pytest.approx([1, 1], abs=TOLERANCE)

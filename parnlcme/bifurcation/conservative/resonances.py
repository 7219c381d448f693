"""Follow the roots that have left the spectrum, on the sheets that they have passed to.

Each is followed in the local variable t about its band edge, with beta = edge + i t^2. A secant
predicts it at the next position, and Muller's method corrects that. A step that fails is halved.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.bifurcation.conservative.curves import IdealCurve
from parnlcme.bifurcation.conservative.local_evans import LocalEvans
from parnlcme.bifurcation.defaults import POINTS
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.records import FollowedResonance
from parnlcme.bifurcation.samples import Finding, Place, Sample
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.ideal.sheets import to_local
from parnlcme.spectra.root_function import polish
from parnlcme.steady.bound.linearization import Wave, linearize

# In units of kappa_inf: D continues only so far before the cut-off tails spoil it.
_LARGEST_ERROR = 1e-6  # of a root that is still reported
_DEEPEST = 0.5  # under the real axis
_REACH = 3  # the largest |beta|
_LARGEST_JUMP = 0.05  # from the predicted t, over sqrt(kappa_inf)
_MAX_HALVINGS = 5

EvansAt = Callable[[float, int], LocalEvans]  # by position and refinement


def follow(
    curve: IdealCurve, tracked: Sequence[tuple[Event, int]], findings: dict[Place, Finding]
) -> list[FollowedResonance]:
    """The root of each leaving event at the later samples, for as long as it is accurate."""
    samples, followers = _reported_samples(findings), []
    for event, track in tracked:
        if event.leaves and samples:
            with suppress(ConvergenceError):  # with no wave at its event, it is lost at once
                followers.append(_Follower.of(curve, event, track))
    for sample in samples:
        # All roots share the Evans functions of one stretch, and then these are let go.
        evans_at = _cached_evans(curve, _REACH * sample.scale)
        for follower in followers:
            if follower.alive and follower.position < sample.position:
                follower.alive = follower.reaches(sample, evans_at)
    return [resonance for follower in followers for resonance in follower.found]


def _cached_evans(curve: IdealCurve, reach: float) -> EvansAt:
    wave: Callable[[float], Wave] = cache(curve.wave)

    @cache
    def evans_at(position: float, refinement: int) -> LocalEvans:
        return LocalEvans(wave(position), reach, refinement)

    return evans_at


def _reported_samples(findings: dict[Place, Finding]) -> list[Sample]:
    """Where resonances are given: at the points asked for, and between them if those are few."""
    known = {place: f.sample for place, f in findings.items() if not math.isnan(f.sample.scale)}
    asked = [sample for place, sample in known.items() if place.point is not None]
    between = [sample for place, sample in known.items() if place.point is None]
    if len(asked) < POINTS:
        stride = max(math.ceil(len(between) / (POINTS - len(asked))), 1)
        asked += between[::stride]
    return sorted(asked, key=lambda sample: sample.position)


@dataclass
class _Follower:
    track: int
    position: float
    edge: Integers
    t: Complexes
    speed: Complexes | float = 0.0
    alive: bool = True
    found: list[FollowedResonance] = field(default_factory=list)

    @classmethod
    def of(cls, curve: IdealCurve, event: Event, track: int) -> "_Follower":
        problem = linearize(curve.wave(event.low.position))
        edge, t = to_local(problem, np.array([event.beta / curve.time_scale]))
        return cls(track, event.low.position, edge, t)

    def reaches(self, sample: Sample, evans_at: EvansAt) -> bool:
        """Move to a sample. Returns whether the root is worth following further."""
        try:
            self._move(sample.position, evans_at)
            local, check = (evans_at(sample.position, level) for level in (0, 1))
            error = float(local.function.errors(check.function, self.edge, self.t)[0][0])
        except ConvergenceError:
            return False
        problem, virtual = local.problem, bool(self.t[0].real < 0)
        beta = complex(problem.band_edges[self.edge[0]] + 1j * self.t[0] ** 2)
        # Back on the principal sheet, above the axis, it is an eigenvalue again.
        returned = not virtual and (beta.imag > 0 or beta.real < problem.band_edges[0])
        if error > _LARGEST_ERROR * problem.kappa_inf or (returned and self.found):
            return False
        beta, error = beta * problem.time_scale, error * problem.time_scale
        row = FollowedResonance(
            re=beta.real,
            im=beta.imag,
            track=self.track,
            norm=sample.norm,
            error=error,
            virtual=virtual,
        )
        if not returned:
            self.found.append(row)
        return True

    def _move(self, position: float, evans_at: EvansAt) -> None:
        ahead, halvings = [position], 0
        while ahead:
            local, step = evans_at(ahead[-1], 0), ahead[-1] - self.position
            guess, kappa = self.t + self.speed * step, local.problem.kappa_inf
            root = polish(local.function, self.edge, guess, _DEEPEST * kappa)
            if len(root.t) and abs(root.t[0] - guess[0]) <= _LARGEST_JUMP * kappa**0.5:
                t = self._below_the_axis(root.t, kappa)
                self.speed = (t - self.t) / step
                self.t, self.position = t, ahead.pop()
            elif halvings == _MAX_HALVINGS:
                raise ConvergenceError("the resonance was lost")
            else:
                halvings += 1
                ahead.append(self.position + step / 2)

    def _below_the_axis(self, t: Complexes, kappa: float) -> Complexes:
        """Two virtual roots that meet on the real axis leave it as mirror images, and Muller's
        method finds either by rounding. Of those, this is the one with Im beta < 0."""
        was_real = abs((self.t[0] ** 2).real) < _LARGEST_ERROR * kappa
        has_risen = (t[0] ** 2).real > _LARGEST_ERROR * kappa
        is_virtual_in_gap = self.edge[0] == 0 and t[0].real + t[0].imag < 0
        return 1j * t.conj() if was_real and has_risen and is_virtual_in_gap else t

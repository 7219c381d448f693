"""Follow the roots that have left the spectrum, on the sheets that they have passed to."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from parnlcme.arrays import Complexes, Integers
from parnlcme.bifurcation.conservative.local_evans import Lens
from parnlcme.bifurcation.curves import Curve, Sample
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.records import FollowedResonance
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.ideal.sheets import to_local
from parnlcme.spectra.roots import local_errors, polish
from parnlcme.steady.bound.linearization import Wave, linearize

# In units of kappa_inf: D continues only so far before the cut-off tails spoil it.
_LARGEST_ERROR, _DEEPEST, _REACH = 1e-6, 0.5, 3
_LARGEST_JUMP = 0.05  # from the predicted t, over sqrt(kappa_inf)
_MAX_HALVINGS = 5

Lenses = Callable[[float, int], Lens]  # by position and refinement


def follow(
    curve: Curve, tracked: Sequence[tuple[Event, int]], stations: Sequence[Sample]
) -> list[FollowedResonance]:
    """The root of each leaving event at the later stations, for as long as it is accurate."""
    followers = []
    for event, track in tracked:
        if event.leaves and stations:
            with suppress(ConvergenceError):  # with no wave at its event, it is lost at once
                followers.append(_Follower.of(curve, event, track))
    for station in stations:
        # All roots share the Evans functions of one stretch, and then these are let go.
        wave: Callable[[float], Wave] = cache(curve.wave)
        reach = _REACH * station.scale
        lenses = cache(lambda at, level, wave=wave, reach=reach: Lens(wave(at), reach, level))
        for follower in followers:
            if follower.alive and follower.position < station.position:
                follower.alive = follower.reaches(station, lenses)
    return [resonance for follower in followers for resonance in follower.found]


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
    def of(cls, curve: Curve, event: Event, track: int) -> "_Follower":
        problem = linearize(curve.wave(event.low.position))
        edge, t = to_local(problem, np.array([event.beta / curve.time_scale]))
        return cls(track, event.low.position, edge, t)

    def reaches(self, station: Sample, lenses: Lenses) -> bool:
        """Move to a station. Returns whether the root is worth following further."""
        try:
            self._move(station.position, lenses)
            lens, check = (lenses(station.position, level) for level in (0, 1))
            error = float(local_errors(lens.function, check.function, self.edge, self.t)[0][0])
        except ConvergenceError:
            return False
        problem, virtual = lens.problem, bool(self.t[0].real < 0)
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
            norm=station.norm,
            error=error,
            virtual=virtual,
        )
        self.found += [row] * (not returned)
        return True

    def _move(self, position: float, lenses: Lenses) -> None:
        ahead, halvings = [position], 0
        while ahead:
            lens, step = lenses(ahead[-1], 0), ahead[-1] - self.position
            guess, kappa = self.t + self.speed * step, lens.problem.kappa_inf
            root = polish(lens.function, self.edge, guess, np.empty(0), _DEEPEST * kappa)
            if len(root.t) and abs(root.t[0] - guess[0]) <= _LARGEST_JUMP * kappa**0.5:
                self.speed, self.t, self.position = (root.t - self.t) / step, root.t, ahead.pop()
            elif (halvings := halvings + 1) > _MAX_HALVINGS:
                raise ConvergenceError("the resonance was lost")
            else:
                ahead.append(self.position + step / 2)

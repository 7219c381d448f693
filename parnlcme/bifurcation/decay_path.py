"""The way that a decaying mode takes down its branch, and what it meets there."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from parnlcme.asymptotics.storage_time import Growth, Rung, storage
from parnlcme.bifurcation.samples import Place
from parnlcme.bifurcation.storage_records import Storage
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.spectrum import FLOOR
from parnlcme.steady.bound.absorbing import LossyMode
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.leaky.mode import QuasiMode
from parnlcme.steady.leaky.problem import QuasiBranch

Mode = QuasiMode | LossyMode
Span = tuple[float, float]  # of positions, in ascending order
_SPACING = 0.5  # of the rungs, in continuation steps
_APART = 0.1  # a rung nearer than this to a mode adds only rounding to an interpolation
_BELOW_PITCHFORK = 1e-3  # in steps: the last spectrum of a symmetric branch, which is still stable


class Foothold(NamedTuple):
    """A position on a branch; with ``below``, on the symmetric branch that this one left."""

    position: float
    below: bool = False


class Way(NamedTuple):
    """Where a mode goes as it decays.

    Attributes:
        passed: the footholds until its intensity is 1/e, and the next beyond.
        spare: one more, if there is any.
        obstacle: why the branch could not be followed that far, unless it really turns or ends.
    """

    passed: list[Foothold]
    spare: list[Foothold]
    obstacle: str = ""


@dataclass(frozen=True)
class Descent:
    """``parent`` is the branch that this one left at a pitchfork, and the position of that."""

    branch: Branch | QuasiBranch
    wave: Callable[[float, float | None], Mode]
    parent: "tuple[Descent, float] | None" = None
    _rungs: dict[float, Mode] = field(default_factory=dict, repr=False)

    def mode(self, foothold: Foothold) -> Mode:
        if foothold.below and self.parent:
            return self.parent[0].mode(Foothold(foothold.position))
        if foothold.position not in self._rungs:
            self._rungs[foothold.position] = self.wave(foothold.position, None)
        return self._rungs[foothold.position]

    def way(self, place: Place) -> Way:
        """Past a fold the intensity falls forwards, so the branch may be traced further."""
        passed, spare, obstacle = list[Foothold](), list[Foothold](), ""
        for footholds in (self._back(place.position), self._on(place.position)):
            try:
                start = intensity = (place.norm or self.wave(place.position, None).norm) ** 2
                for foothold in footholds:
                    if spare or not (lower := self.mode(foothold).intensity) < intensity:
                        break
                    (passed if intensity > start / math.e else spare).append(foothold)
                    intensity = lower
            except ConvergenceError as error:
                if not passed or intensity > start / math.e:
                    obstacle = str(error)
                break
            if passed:
                break
        return Way(passed, spare, obstacle)

    def spans(self, place: Place, way: Way) -> tuple[Span, Span | None]:
        """The positions that a way covers on this branch, and perhaps on the symmetric one."""
        own = [place.position, *(f.position for f in way.passed if not f.below)]
        below = [f.position for f in way.passed if f.below]
        if not (below and self.parent):
            return (min(own), max(own)), None
        return (0.0, max(own)), (min(below), self.parent[1] * (1 - _BELOW_PITCHFORK))

    def storage(
        self, place: Place, way: Way, growth: float, known: Mapping[Foothold, Growth]
    ) -> Storage:
        """``growth`` is that of the mode itself. ``known`` must resolve it over the ``spans``."""
        spans = self.spans(place, way)
        met = [
            rate
            for foothold, rate in known.items()
            if (span := spans[foothold.below]) and span[0] <= foothold.position <= span[1]
        ]
        return self._storage(place, way, growth, met)

    def storage_time(self, place: Place) -> float:
        """It needs no spectrum."""
        return self._storage(place, self.way(place), 0.0, []).storage_time

    def _storage(self, place: Place, way: Way, growth: float, met: Sequence[Growth]) -> Storage:
        steps = way.passed + way.spare
        if len(steps) < 3 and steps[-1:] == [Foothold(0.0)]:  # too few rungs below a weak mode
            steps = [Foothold(share * place.position) for share in (0.7, 0.35, 0.0)]
        try:
            mode = self.wave(place.position, place.norm)
            decay_error = mode.decay_error
            rungs = [Rung(m.intensity, m.decay, m._lag) for m in (mode, *map(self.mode, steps))]
        except ConvergenceError as error:
            return Storage(warning=_lost(str(error)))
        if way.obstacle:
            return Storage(
                decay_rate=mode.decay_rate,
                decay_error=decay_error,
                warning=_lost(way.obstacle),
                **mode.decay._asdict(),
            )
        lower = {rate.intensity: rate for rate in met if rate.intensity < mode.intensity}
        growths = [Growth(mode.intensity, growth), *sorted(lower.values(), reverse=True)]
        device = mode.device
        length = device.ends[1] - device.ends[0] if device.has_ends else 0.0
        floor = FLOOR * device.strength
        return storage(rungs, growths, decay_error, floor, mode.warning, device.strength, length)

    def _back(self, position: float) -> Iterator[Foothold]:
        last = math.floor((position - _APART) / _SPACING)
        yield from (Foothold(n * _SPACING) for n in range(last, 0, -1))
        if self.parent is None:
            yield Foothold(0.0)
        else:
            yield from (Foothold(f.position, True) for f in self.parent[0]._back(self.parent[1]))

    def _on(self, position: float) -> Iterator[Foothold]:
        branch = self.branch
        for n in count(math.ceil((position + _APART) / _SPACING)):
            while n * _SPACING > len(branch.nodes) - 1 and branch.ending is None:
                branch.advance()
            # Newton's matrix is singular on a pitchfork.
            if n * _SPACING > len(branch.nodes) - 1 - (_APART if branch.ends_at_pitchfork else 0):
                break
            yield Foothold(n * _SPACING)
        if branch.stalled:
            raise ConvergenceError(branch.ending)


def _lost(reason: str) -> str:
    return f"the mode could not be followed until its intensity is 1/e: {reason}"

"""The way that a decaying mode takes down its branch, and what it meets there."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple

from parnlcme.errors import ConvergenceError
from parnlcme.modes.branch import Branch
from parnlcme.modes.endless import LossyMode
from parnlcme.modes.quasi_branch import QuasiBranch
from parnlcme.modes.quasi_mode import QuasiMode
from parnlcme.stability.points import Place
from parnlcme.stability.spectrum import FLOOR
from parnlcme.stability.storage_records import Storage
from parnlcme.stability.storage_time import Growth, Rung, storage

Mode = QuasiMode | LossyMode
_SPACING = 0.5  # of the rungs, in continuation steps
_STEEP = 4.0  # a ratio of two growth rates that leaves their integral in doubt
_APART = 0.1  # a rung nearer than this to a mode adds only rounding to an interpolation


class Foothold(NamedTuple):
    """A position on a branch; with ``below``, on the symmetric branch that this one left."""

    position: float
    below: bool = False


@dataclass(frozen=True)
class Descent:
    """``parent`` is the branch that this one left at a pitchfork, and the position of that."""

    branch: Branch | QuasiBranch
    wave: Callable[[float, float | None], Mode]
    growth_rate: Callable[[Mode], float]
    parent: "tuple[Descent, float] | None" = None
    _rungs: dict[float, Mode] = field(default_factory=dict, repr=False)

    def mode(self, foothold: Foothold) -> Mode:
        if foothold.below and self.parent:
            return self.parent[0].mode(Foothold(foothold.position))
        if foothold.position not in self._rungs:
            self._rungs[foothold.position] = self.wave(foothold.position, None)
        return self._rungs[foothold.position]

    def footholds(self, place: Place) -> list[Foothold]:
        """Those that the mode passes until its intensity is 1/e, and the next beyond."""
        return self._way(place)[0]

    def storage(self, place: Place, growth: float, known: Mapping[Foothold, Growth]) -> Storage:
        """``known`` has each of the ``footholds``, and may have others between them."""
        try:
            mode = self.wave(place.position, place.norm)
            decay_error = mode.decay_error
        except ConvergenceError:
            return Storage()
        passed, spare = self._way(place)
        steps = passed + spare
        if len(steps) < 3 and steps[-1:] == [Foothold(0.0)]:  # too few rungs below a weak mode
            steps = [Foothold(share * place.position) for share in (0.7, 0.35, 0.0)]
        try:
            rungs = [Rung(m.intensity, m.decay, m._lag) for m in (mode, *map(self.mode, steps))]
        except ConvergenceError:
            return Storage()
        low, *_, high = sorted([place.position] * 2 + [f.position for f in passed if not f.below])
        low *= not any(foothold.below for foothold in passed)
        between = [
            rate
            for foothold, rate in known.items()
            if not foothold.below and low < foothold.position < high and not math.isnan(rate.rate)
        ]
        rates = {g.intensity: g for g in (*between, *(known[foothold] for foothold in passed))}
        growths = sorted((g for g in rates.values() if g.intensity < mode.intensity), reverse=True)
        growths.insert(0, Growth(mode.intensity, growth))
        return storage(rungs, growths, decay_error, FLOOR * mode.device.strength, mode.warning)

    def storage_time(self, place: Place) -> float:
        """It needs no spectrum."""
        known = {f: Growth(self.mode(f).intensity, 0.0) for f in self.footholds(place)}
        return self.storage(place, 0.0, known).storage_time

    def growth(self, foothold: Foothold) -> Growth:
        try:
            mode = self.mode(foothold)
        except ConvergenceError:
            return Growth(math.nan, math.nan)
        return Growth(mode.intensity, self.growth_rate(mode))

    def _way(self, place: Place) -> tuple[list[Foothold], list[Foothold]]:
        """Past a fold the intensity falls forwards. The second list is one more rung, if any."""
        passed, spare = list[Foothold](), list[Foothold]()
        try:
            norm = place.norm or self.wave(place.position, None).norm
            for footholds in (self._back(place.position), self._on(place.position)):
                intensity = norm**2
                for foothold in footholds:
                    if spare or not (lower := self.mode(foothold).intensity) < intensity:
                        break
                    (passed if intensity > norm**2 / math.e else spare).append(foothold)
                    intensity = lower
                if passed:
                    break
        except ConvergenceError:
            pass
        return passed, spare

    def _back(self, position: float) -> Iterator[Foothold]:
        last = math.floor((position - _APART) / _SPACING)
        yield from (Foothold(n * _SPACING) for n in range(last, 0, -1))
        if self.parent is None:
            yield Foothold(0.0)
        else:
            yield from (Foothold(f.position, True) for f in self.parent[0]._back(self.parent[1]))

    def _on(self, position: float) -> Iterator[Foothold]:
        for n in count(math.ceil((position + _APART) / _SPACING)):
            while n * _SPACING > len(self.branch.nodes) - 1:
                if self.branch.ending is not None:
                    return
                self.branch.advance()
            yield Foothold(n * _SPACING)


def steep_places(rates: Mapping[float, float], lowest: float) -> list[Foothold]:
    """Midway between the positions, from ``lowest`` on, whose growth rates differ greatly."""
    known = sorted((at, rate) for at, rate in rates.items() if at >= lowest)
    return [
        Foothold((low + high) / 2)
        for (low, a), (high, b) in pairwise(known)
        if high - low > _APART and (a > _STEEP * b or b > _STEEP * a)
    ]

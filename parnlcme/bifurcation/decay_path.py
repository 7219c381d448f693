"""The path that a decaying mode takes down its branch, and the storage time that it gives."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from parnlcme.asymptotics.records import Storage
from parnlcme.asymptotics.storage_time import DecayRates, Growth, storage
from parnlcme.bifurcation.criterion import Span
from parnlcme.bifurcation.curves import BranchCurve
from parnlcme.bifurcation.samples import Place
from parnlcme.errors import ConvergenceError
from parnlcme.spectra.settings import FLOOR
from parnlcme.steady.bound.absorbing import LossyMode
from parnlcme.steady.leaky.mode import QuasiMode

_SPACING = 0.5  # of the knots, in continuation steps
_APART = 0.1  # a knot nearer than this to a mode adds only rounding to an interpolation
_BELOW_PITCHFORK = 1e-3  # in steps: the last spectrum of a symmetric branch, which is still stable


class Knot(NamedTuple):
    """A position at which the decay rates are known: on a branch, or on the symmetric one that it
    left."""

    position: float
    on_trunk: bool = False


class DecayPath(NamedTuple):
    """Where a mode goes as it decays.

    Attributes:
        passed: the knots until its intensity is 1/e, and the next beyond.
        spare: one more, if there is any.
        obstacle: why the branch could not be followed that far, unless it really turns or ends.
    """

    passed: list[Knot]
    spare: list[Knot]
    obstacle: str = ""


class DecayPaths:
    """On one curve. ``trunk`` has those of the branch that it left at a pitchfork."""

    def __init__(self, curve: BranchCurve, trunk: "DecayPaths | None") -> None:
        self.curve, self.trunk, self.branch = curve, trunk, curve.branch
        self._pitchfork = self.branch.parent[1] if self.branch.parent else math.nan
        self._modes: dict[float, QuasiMode | LossyMode] = {}

    def path_from(self, place: Place) -> DecayPath:
        """Past a fold the intensity falls forwards, so the branch may be traced further."""
        path = self._falling(place, self._knots_before(place.position))
        if path.passed or path.obstacle:
            return path
        return self._falling(place, self._knots_after(place.position))

    def spans(self, place: Place, path: DecayPath) -> tuple[Span, Span | None]:
        """The positions that a path covers on this branch, and perhaps on the trunk."""
        own = [place.position, *(knot.position for knot in path.passed if not knot.on_trunk)]
        on_trunk = [knot.position for knot in path.passed if knot.on_trunk]
        if not on_trunk:
            return (min(own), max(own)), None
        return (0.0, max(own)), (min(on_trunk), self._pitchfork * (1 - _BELOW_PITCHFORK))

    def storage(
        self, place: Place, path: DecayPath, growth: float, known: Mapping[Knot, Growth]
    ) -> Storage:
        """``growth`` is that of the mode itself. ``known`` must resolve it over the ``spans``."""
        own, on_trunk = self.spans(place, path)
        met = []
        for knot, rate in known.items():
            span = on_trunk if knot.on_trunk else own
            if span and span[0] <= knot.position <= span[1]:
                met.append(rate)
        if path.passed and path.passed[-1] not in known:
            lowest = min((rate.intensity for rate in met), default=math.inf)
            beyond = _next_beyond(path.passed[-1], place, known)
            met += [rate for rate in beyond if rate.intensity < lowest]
        return self._storage(place, path, growth, met)

    def storage_time(self, place: Place, path: DecayPath) -> float:
        """It needs no spectrum."""
        return self._storage(place, path, 0.0, []).storage_time

    def _mode(self, knot: Knot) -> QuasiMode | LossyMode:
        if knot.on_trunk and self.trunk:
            return self.trunk._mode(Knot(knot.position))
        if knot.position not in self._modes:
            self._modes[knot.position] = self.curve.wave(knot.position)
        return self._modes[knot.position]

    def _falling(self, place: Place, knots: Iterator[Knot]) -> DecayPath:
        """Along these knots, for as long as the intensity falls."""
        path, is_short = DecayPath([], []), True
        try:
            start = intensity = (place.norm or self.curve.wave(place.position).norm) ** 2
            for knot in knots:
                if path.spare:
                    break
                lower = self._mode(knot).intensity
                if not lower < intensity:
                    break
                if is_short:
                    path.passed.append(knot)
                else:
                    path.spare.append(knot)
                intensity, is_short = lower, lower > start / math.e
        except ConvergenceError as error:
            if is_short:
                return path._replace(obstacle=str(error))
        return path

    def _storage(
        self, place: Place, path: DecayPath, growth: float, met: Sequence[Growth]
    ) -> Storage:
        knots = path.passed + path.spare
        if len(knots) < 3 and knots[-1:] == [Knot(0.0)]:  # too few below a weak mode
            knots = [Knot(share * place.position) for share in (0.7, 0.35, 0.0)]
        try:
            mode = self.curve.wave(place.position, place.norm)
            decay_error = mode.decay_error
            modes = [mode, *map(self._mode, knots)]
            rates = [DecayRates(each.intensity, each.decay, each._lag) for each in modes]
        except ConvergenceError as error:
            return Storage(warning=_lost(str(error)))
        if path.obstacle:
            return Storage(
                decay_rate=mode.decay_rate,
                decay_error=decay_error,
                warning=_lost(path.obstacle),
                **mode.decay._asdict(),
            )
        lower = {rate.intensity: rate for rate in met if rate.intensity < mode.intensity}
        growths = [Growth(mode.intensity, growth), *sorted(lower.values(), reverse=True)]
        device = mode.device
        length = device.ends[1] - device.ends[0] if device.has_ends else 0.0
        floor = FLOOR * device.strength
        return storage(rates, growths, decay_error, floor, mode.warning, device.strength, length)

    def _knots_before(self, position: float) -> Iterator[Knot]:
        last = math.floor((position - _APART) / _SPACING)
        yield from (Knot(n * _SPACING) for n in range(last, 0, -1))
        if self.trunk is None:
            yield Knot(0.0)
        else:
            for knot in self.trunk._knots_before(self._pitchfork):
                yield knot._replace(on_trunk=True)

    def _knots_after(self, position: float) -> Iterator[Knot]:
        branch = self.branch
        for n in count(math.ceil((position + _APART) / _SPACING)):
            while n * _SPACING > len(branch.nodes) - 1 and branch.ending is None:
                branch.advance()
            # Newton's matrix is singular on a pitchfork.
            if n * _SPACING > len(branch.nodes) - 1 - (_APART if branch.ends_at_pitchfork else 0):
                break
            yield Knot(n * _SPACING)
        if branch.stalled:
            raise ConvergenceError(branch.ending)


def _next_beyond(end: Knot, start: Place, known: Mapping[Knot, Growth]) -> Iterator[Growth]:
    """Up to the first resolved sample past the end of a path, which closes its last cell."""
    is_forwards = not end.on_trunk and end.position > start.position
    for knot in sorted(known, reverse=not is_forwards):
        if knot.on_trunk == end.on_trunk and (knot.position > end.position) == is_forwards:
            yield known[knot]
            if not math.isnan(known[knot].rate):
                return


def _lost(reason: str) -> str:
    return f"the mode could not be followed until its intensity is 1/e: {reason}"

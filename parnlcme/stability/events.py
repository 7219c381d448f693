"""Bracket each change of the spectrum along a curve, and name it by the paper's scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from parnlcme.stability.curves import Curve, Eigenvalue, Sample
from parnlcme.stability.golden_rule import GoldenRule
from parnlcme.stability.records import SCENARIOS, StableInterval
from parnlcme.stability.tracking import link

# The scenarios differ by how near an edge things happen, so these two distances (in kappa_inf) are
# conventions. A collision inside the first is with a partner that has only just left the edge.
_AT_PRIMARY_EDGE, _AT_SECONDARY_EDGE = 0.01, 0.1
_MAX_SAMPLES = 400  # between two neighbours of the scan


@dataclass(frozen=True)
class Event:
    """A change between the positions ``low`` and ``high``. ``scenario`` is 0 if it is none of them.

    ``change`` is +1 where an instability begins, -1 where one ends, and else 0.
    """

    scenario: int
    description: str
    change: int
    track: int
    re: float
    im: float
    low: Sample
    high: Sample
    leaves: bool = False  # the root passes to another sheet, as a resonance

    @property
    def norm(self) -> float:
        return (self.low.norm + self.high.norm) / 2

    @property
    def frequency(self) -> float:
        return (self.low.frequency + self.high.frequency) / 2


def bracket_width(low: Sample, high: Sample) -> float:
    """In the norm; but at a fold the norm stands still, and the frequency counts."""
    return max(abs(high.norm - low.norm), 0.1 * abs(high.frequency - low.frequency) / low.scale)


def bisect(
    low: Sample, high: Sample, sample: Callable[[float], Sample], tolerance: float
) -> list[Sample]:
    """The samples between two resolved ones that bracket every change to the tolerance."""
    found: list[Sample] = []
    brackets = [(low, high)]
    while brackets and len(found) < _MAX_SAMPLES:
        low, high = brackets.pop()
        if bracket_width(low, high) <= tolerance or not differ(low, high):
            continue
        # The spectrum is unresolved on an event itself, so a miss is tried again to either side.
        for fraction in (0.5, 0.25, 0.75):
            middle = sample(low.position + fraction * (high.position - low.position))
            if middle.resolved:
                found.append(middle)
                brackets += [(middle, high), (low, middle)]
                break
    return found


def differ(low: Sample, high: Sample) -> bool:
    if sorted(map(low.kind, low.eigenvalues)) != sorted(map(high.kind, high.eigenvalues)):
        return True
    # Opposite signatures that have changed places may have collided on the way.
    signs = [[e.krein for e in s.eigenvalues if s.kind(e) == "real"] for s in (low, high)]
    swapped = any(a * b < 0 for a, b in zip(*signs, strict=True))
    return swapped or len(link(low, high)) < len(low.eigenvalues)


def initial_events(
    rules: Sequence[GoldenRule], frequency: float, first: Sample, tracks: list[int], linked: bool
) -> list[Event]:
    """Scenario 1, at zero norm. If ``first`` is near enough to be ``linked``, the events get its
    tracks, and any other quartet that it has must have come from a threshold of the linear problem.
    """
    embedded = tuple(Eigenvalue(r.beta + r.shift * first.norm**2, 1e-300, 0.0) for r in rules)
    origin = replace(first, position=0.0, norm=0.0, frequency=frequency, eigenvalues=embedded)
    links = link(origin, first) if linked else {}
    events = []
    for index, rule in enumerate(rules):
        track = tracks[links[index]] if index in links else -1
        events.append(Event(1, SCENARIOS[1], 1, track, rule.beta, 0.0, origin, origin))
    for index, root in enumerate(first.eigenvalues if linked else ()):
        if first.kind(root) != "real" and index not in links.values():
            scenario, text, change = _name_lone_root(first, root, 1, 0.0)
            events.append(Event(scenario, text, change, tracks[index], root.re, 0.0, origin, first))
    return events


def find_events(curve: Curve, samples: Sequence[Sample], labels: list[list[int]]) -> list[Event]:
    """The events between resolved samples, from where their tracks begin, end and change kind."""
    events: list[Event] = []
    for (low, high), tracks in zip(pairwise(samples), pairwise(labels), strict=True):
        before = dict(zip(tracks[0], low.eigenvalues, strict=True))
        after = dict(zip(tracks[1], high.eigenvalues, strict=True))
        events += _between(curve, low, high, before, after)
    return events


def _between(
    curve: Curve,
    low: Sample,
    high: Sample,
    before: dict[int, Eigenvalue],
    after: dict[int, Eigenvalue],
) -> Iterator[Event]:
    # Roots that exist on one side only, and +1 if that side is the later one.
    lone = {track: (low, e, -1) for track, e in before.items() if track not in after}
    lone |= {track: (high, e, 1) for track, e in after.items() if track not in before}

    def take_partner(side: Sample, eigenvalue: Eigenvalue) -> bool:
        """Whether another root of this kind vanishes into the collision."""
        alike = [
            t for t, (s, e, _) in lone.items() if s is side and s.kind(e) == s.kind(eigenvalue)
        ]
        if alike:
            del lone[min(alike, key=lambda track: abs(lone[track][1].beta - eigenvalue.beta))]
        return bool(alike)

    for track in sorted(before.keys() & after.keys()):
        sides = {
            low.kind(before[track]): (low, before[track]),
            high.kind(after[track]): (high, after[track]),
        }
        if len(sides) == 1:
            continue
        change = 0 if "real" not in sides else 1 if sides["real"][0] is low else -1
        if "complex" not in sides:
            fold = curve.folds_between(low.position, high.position)
            scenario, text = (0, "fold of the norm") if fold else (4, SCENARIOS[4])
            yield Event(scenario, text, change, track, 0.0, 0.0, low, high)
        elif "imaginary" in sides:
            take_partner(*sides["imaginary"])
            im = sides["complex"][1].im
            yield Event(0, "collision on the imaginary axis", 0, track, 0.0, im, low, high)
        else:
            side, quartet = sides["complex"]
            inside = side.band_edges[0] - quartet.re > _AT_PRIMARY_EDGE * side.scale
            scenario = 5 if take_partner(*sides["real"]) and inside else 2
            yield Event(scenario, SCENARIOS[scenario], change, track, quartet.re, 0.0, low, high)

    for track, (side, eigenvalue, sign) in sorted(lone.items()):
        scenario, text, change = _name_lone_root(
            side, eigenvalue, sign, abs(high.frequency - low.frequency)
        )
        yield Event(scenario, text, change, track, eigenvalue.re, 0.0, low, high, leaves=sign < 0)


def _name_lone_root(
    side: Sample, eigenvalue: Eigenvalue, sign: int, blur: float
) -> tuple[int, str, int]:
    """``blur`` is how far the edges move within the bracket."""
    if side.kind(eigenvalue) == "real":
        return 0, f"real eigenvalue {'enters' if sign > 0 else 'leaves'} the gap", 0
    primary, secondary = (abs(eigenvalue.re - edge) for edge in side.band_edges)
    if side.kind(eigenvalue) == "imaginary":
        return 4, SCENARIOS[4], sign
    if secondary < min(primary, _AT_SECONDARY_EDGE * side.scale + blur):
        return 3, f"quartet {'appears' if sign > 0 else 'leaves'} at the secondary edge", sign
    if primary < _AT_PRIMARY_EDGE * side.scale + blur:
        return 2, SCENARIOS[2], sign
    return (
        0,
        f"quartet {'appears from' if sign > 0 else 'leaves into'} the continuous spectrum",
        sign,
    )


def mechanism(events: Sequence[Event], track: int, position: float) -> int:
    """The scenario that last made this track unstable, up to a position; 0 if there is none."""
    causes = [
        e for e in events if e.track == track and e.change > 0 and e.high.position <= position
    ]
    return causes[-1].scenario if causes else 0


def stable_intervals(
    samples: Sequence[Sample], events: Sequence[Event], start: float, ending: str
) -> list[StableInterval]:
    """The runs of stable samples, on a curve from the norm ``start`` that ``ending`` ends."""
    begins = {e.high.position: e for e in events if e.change < 0}
    ends = {e.low.position: e for e in events if e.change > 0 and e.scenario != 1}
    intervals = []
    for stable, run in groupby(samples, lambda sample: sample.verdict == "stable"):
        if not stable:
            continue
        members = list(run)
        first, last = members[0], members[-1]
        low = (start, "the start") if first is samples[0] else (first.norm, "an unresolved point")
        high = last.norm, ending if last is samples[-1] else "an unresolved point"
        if (event := begins.get(first.position)) is not None:
            low = event.norm, event.description
        if (event := ends.get(last.position)) is not None:
            high = event.norm, event.description
        intervals.append(StableInterval(low[0], high[0], low[1], high[1]))
    return intervals

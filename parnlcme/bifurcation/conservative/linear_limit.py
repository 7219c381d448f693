"""The stretch between a linear mode and the first sample of its branch."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from parnlcme.asymptotics.golden_rule import GoldenRule
from parnlcme.bifurcation import events as names
from parnlcme.bifurcation.conservative.crossings import LoneQuartet, OriginPassages
from parnlcme.bifurcation.conservative.event_solver import Cell
from parnlcme.bifurcation.curves import Eigenvalue, Sample
from parnlcme.bifurcation.events import Event, Mark, Witness
from parnlcme.bifurcation.scan import Sampler
from parnlcme.bifurcation.tracks import link
from parnlcme.errors import ConvergenceError

_DESCENT, _LOWEST = 16, 1e-8  # in position, which is like the intensity
CellOf = Callable[[Sample, Sample], Cell]


def linear_limit(rules: Sequence[GoldenRule], frequency: float, first: Sample) -> Sample:
    """Zero norm, with the embedded eigenvalues moved to where ``first`` should have them."""
    embedded = tuple(Eigenvalue(r.beta + r.shift * first.norm**2, 1e-300, 0.0) for r in rules)
    return Sample(0.0, 0.0, frequency, "unresolved", first.band_edges, embedded)


def is_stable_from_zero(first: Sample) -> bool:
    """Whether each margin either is far from closing by zero norm, or closes just there."""
    if first.outlook is None:
        return False
    way, (collision, *others) = first.position, (h.behind for h in vars(first.outlook).values())
    thresholds = min(others) > 0.45 * way or way < _DESCENT * _LOWEST
    return thresholds and (collision > 2 * way or abs(collision - way) < 0.03 * way)


def descend(
    rules: Sequence[GoldenRule], frequency: float, first: Sample, cell_of: CellOf, sample: Sampler
) -> list[Sample]:
    """Samples at ever smaller norms, until the linear problem explains the last."""
    found: list[Sample] = []
    while first.resolved and first.position > _DESCENT * _LOWEST:
        origin = linear_limit(rules, frequency, first)
        if first.stable and is_stable_from_zero(first):
            break
        strangers = _strangers(origin, first)
        if not (first.stable or any(_arises(cell_of(origin, first), w) for w in strangers)):
            break
        found.append(first := sample(first.position / _DESCENT))
    return found


def initial_events(
    rules: Sequence[GoldenRule], frequency: float, first: Sample, cell_of: CellOf | None
) -> list[Event]:
    """Scenario 1, at zero norm. With ``cell_of``, ``first`` is near enough for the events to get
    its tracks, and whatever else grows there has its event too."""
    origin = linear_limit(rules, frequency, first)
    links, zero = link(origin, first) if cell_of else {}, Mark.of(origin)
    witnesses = {index: Witness(first, number) for index, number in links.items()}
    events = [
        Event(names.scenario(1), 1, witnesses.get(index), complex(rule.beta), zero, zero)
        for index, rule in enumerate(rules)
    ]
    if cell_of is None:
        return events
    cell, strangers = cell_of(origin, first), _strangers(origin, first)
    static = [w for w in strangers if w.kind == "imaginary"]
    for witness in strangers:
        if witness not in static:
            event = LoneQuartet(cell, witness).from_threshold()
            inside = event.name.scenario == 0 and event.beta.real < first.band_edges[0]
            events.append(replace(event, name=names.scenario(5)) if inside else event)
    with suppress(ConvergenceError):
        return events + (OriginPassages(cell, static).solved() if static else [])
    return events + OriginPassages(cell, static).bracketed()


def _strangers(origin: Sample, first: Sample) -> list[Witness]:
    """The growing eigenvalues that are not embedded ones."""
    embedded = set(link(origin, first).values())
    # A root on the continuous spectrum counts too: its growth may be below its error, and so 0.
    numbers = [n for n, root in enumerate(first.eigenvalues) if first.kind(root) != "real"]
    return [Witness(first, number) for number in numbers if number not in embedded]


def _arises(cell: Cell, witness: Witness) -> bool:
    """Whether it may begin above zero norm. One from a threshold of the linear problem does not."""
    if witness.root.re < witness.sample.band_edges[0]:
        return True
    # Such a root ends on the band edge at zero norm, where its side of the axis is only rounding.
    cell = replace(cell, low=replace(cell.low, position=_LOWEST))
    with suppress(ConvergenceError):
        return any(e.low.position > _LOWEST for e in LoneQuartet(cell, witness).solved())
    return False

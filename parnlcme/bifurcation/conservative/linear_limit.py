"""The stretch between a linear mode and the first sample of its branch."""

from contextlib import suppress
from dataclasses import replace

from parnlcme.bifurcation import events as names
from parnlcme.bifurcation.conservative.crossings import LoneQuartet, OriginCrossings
from parnlcme.bifurcation.criterion import Cell, Criterion, Sampler
from parnlcme.bifurcation.events import Event, Mark, SampledRoot
from parnlcme.bifurcation.records import Outline
from parnlcme.bifurcation.samples import Eigenvalue, Sample
from parnlcme.bifurcation.tracks import link
from parnlcme.errors import ConvergenceError

# In position, which is like the intensity: the ratio of two samples on the way to zero, and the
# least that is worth one.
_RATIO, _LOWEST = 16, 1e-8


def is_stable_from_zero(first: Sample) -> bool:
    """Whether each margin either is far from closing by zero norm, or closes just there."""
    if first.horizons is None:
        return False
    distance, collision = first.position, first.horizons.collision.behind
    threshold = min(first.horizons.edge.behind, first.horizons.resonance.behind)
    clears_thresholds = threshold > 0.45 * distance or distance < _RATIO * _LOWEST
    collides_at_zero = abs(collision - distance) < 0.03 * distance
    return clears_thresholds and (collision > 2 * distance or collides_at_zero)


def towards_zero(
    outline: Outline, first: Sample, criterion: Criterion, sample: Sampler
) -> list[Sample]:
    """Samples at ever smaller norms, until the linear problem explains the last."""
    found: list[Sample] = []
    while first.resolved and first.position > _RATIO * _LOWEST:
        cell = criterion.cell(_at_zero(outline, first), first)
        if first.stable:
            is_explained = is_stable_from_zero(first)
        else:
            is_explained = not any(_arises(cell, root) for root in _not_embedded(cell.low, first))
        if is_explained:
            break
        first = sample(first.position / _RATIO)
        found.append(first)
    return found


def events(outline: Outline, first: Sample, criterion: Criterion, is_near: bool) -> list[Event]:
    """Scenario 1, at zero norm. If ``first`` is near enough, the events get its tracks, and
    whatever else grows there has its event too."""
    origin = _at_zero(outline, first)
    zero = Mark.of(origin)
    links = link(origin, first) if is_near else {}
    witnesses = {index: SampledRoot(first, number) for index, number in links.items()}
    events = [
        Event(names.scenario(1), 1, witnesses.get(index), complex(rule.beta), zero, zero)
        for index, rule in enumerate(outline.golden_rule)
    ]
    if not is_near:
        return events
    cell, others = criterion.cell(origin, first), _not_embedded(origin, first)
    static = [w for w in others if w.kind == "imaginary"]
    for witness in others:
        if witness not in static:
            event = LoneQuartet(cell, witness).from_threshold()
            inside = event.name.scenario == 0 and event.beta.real < first.band_edges[0]
            events.append(replace(event, name=names.scenario(5)) if inside else event)
    with suppress(ConvergenceError):
        return events + (OriginCrossings(cell, static).solved() if static else [])
    return events + OriginCrossings(cell, static).bracketed()


def _at_zero(outline: Outline, first: Sample) -> Sample:
    """Zero norm, with the embedded eigenvalues moved to where ``first`` should have them."""
    moved = [rule.beta + rule.shift * first.norm**2 for rule in outline.golden_rule]
    embedded = tuple(Eigenvalue(beta, 1e-300, 0.0) for beta in moved)
    return Sample(0.0, 0.0, outline.linear_frequency, "unresolved", first.band_edges, embedded)


def _not_embedded(origin: Sample, first: Sample) -> list[SampledRoot]:
    """The growing eigenvalues that are not embedded ones."""
    embedded = set(link(origin, first).values())
    # A root on the continuous spectrum counts too: its growth may be below its error, and so 0.
    numbers = [n for n, root in enumerate(first.eigenvalues) if first.kind(root) != "real"]
    return [SampledRoot(first, number) for number in numbers if number not in embedded]


def _arises(cell: Cell, witness: SampledRoot) -> bool:
    """Whether it may begin above zero norm. One from a threshold of the linear problem does not."""
    if witness.root.re < witness.sample.band_edges[0]:
        return True
    # Such a root ends on the band edge at zero norm, where its side of the axis is only rounding.
    cell = replace(cell, low=replace(cell.low, position=_LOWEST))
    with suppress(ConvergenceError):
        return any(e.low.position > _LOWEST for e in LoneQuartet(cell, witness).solved())
    return False

"""The scan of a curve on which nothing decays, with the care that its singular ends need."""

from collections.abc import Sequence
from functools import partial

from parnlcme.bifurcation.conservative import linear_limit, resonances
from parnlcme.bifurcation.conservative.criterion import ConservativeCriterion
from parnlcme.bifurcation.conservative.curves import SolitonCurve
from parnlcme.bifurcation.conservative.points_on_events import step_off_events
from parnlcme.bifurcation.criterion import Sampler
from parnlcme.bifurcation.events import Event
from parnlcme.bifurcation.intervals import UNRESOLVED, End
from parnlcme.bifurcation.plans import Plan, Scanned, Scrutiny
from parnlcme.bifurcation.records import FollowedResonance, Outline
from parnlcme.bifurcation.samples import Finding, Place, Sample
from parnlcme.bifurcation.scan import Account, Task, scan
from parnlcme.bifurcation.workers import Workers, examine_all
from parnlcme.model.soliton import GapSoliton


class IdealPlan(Plan):
    def scan(self, scrutiny: Scrutiny, workers: Workers) -> Scanned:
        if not self.locates(scrutiny):
            findings = examine_all(self.places, workers)
            return Scanned(findings, Account.of(f.sample for f in findings.values()))
        asked = [place.position for place in self.places]
        helpers = self.curve.further_positions(asked, self.reach, scrutiny.density)
        findings = examine_all([*self.places, *map(Place, helpers)], workers, watched=True)
        findings, samples = step_off_events(findings, self.curve, workers)
        criterion = ConservativeCriterion(self.curve, scrutiny.tolerance)
        account = Account.of(samples)
        ends = self._towards_ends(account.samples, criterion)
        return Scanned(findings, scan(criterion, account.samples, workers, ends))

    def events_at_zero(self, first: Sample, scrutiny: Scrutiny) -> list[Event]:
        criterion = ConservativeCriterion(self.curve, scrutiny.tolerance)
        return linear_limit.events(self.outline, first, criterion, self.locates(scrutiny))

    def first_end(self, first: Sample) -> End:
        end = super().first_end(first)
        if self.start > 0:
            return end
        if not self.outline.golden_rule and linear_limit.is_stable_from_zero(first):
            return end._replace(norm=0.0, error=0.0)
        return end._replace(cause=UNRESOLVED)

    def resonances(
        self, tracked: Sequence[tuple[Event, int]], findings: dict[Place, Finding]
    ) -> list[FollowedResonance]:
        return resonances.follow(self.curve, tracked, findings)

    def _towards_ends(self, samples: list[Sample], criterion: ConservativeCriterion) -> list[Task]:
        tasks: list[Task] = []
        for position in self.pitchforks:
            nearest = samples[-1] if position else samples[0]
            if nearest.stable:
                tasks.append(partial(_towards_pitchfork, nearest, position))
        if self.start == 0:
            tasks.append(partial(linear_limit.towards_zero, self.outline, samples[0], criterion))
        return tasks


def soliton_plan(template: GapSoliton, deltas: Sequence[float]) -> Plan:
    """``template`` has the least of the deltas."""
    places = [Place(delta, point=index) for index, delta in enumerate(deltas)]
    reach = max(deltas) if len(deltas) > 1 else 0.0
    outline = Outline(velocity=template.velocity)
    return IdealPlan(SolitonCurve(template), outline, places, reach, template.norm)


def _towards_pitchfork(stable: Sample, position: float, sample: Sampler) -> list[Sample]:
    """A stable sample nearer to the pitchfork at which a branch begins or ends, if there is one."""
    for share in (0.01, 0.05, 0.3):
        if (found := sample(position + share * (stable.position - position))).stable:
            return [found]
    return []

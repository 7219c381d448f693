"""Which curves grow from a linear mode, and where on each a spectrum is wanted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np

from parnlcme.asymptotics.golden_rule import GoldenRule, golden_rule
from parnlcme.bifurcation.curves import Curve, ModeCurve, SolitonCurve, clear_of_pitchforks
from parnlcme.bifurcation.defaults import POINTS
from parnlcme.bifurcation.records import Miss, Outline, Prediction
from parnlcme.bifurcation.samples import Place
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.soliton import GapSoliton
from parnlcme.steady.bound.problem import Branch
from parnlcme.steady.pitchforks import asymmetric_branches


@dataclass(frozen=True)
class Wanted:
    """These norms; or without any, ``count`` points along the whole branch."""

    norms: Sequence[float] = ()
    count: int = POINTS
    asymmetric: bool = False
    every_crossing: bool = False


@dataclass(frozen=True)
class Plan:
    curve: Curve
    outline: Outline
    places: list[Place]
    reach: float  # the position up to which events are wanted; 0 if there can be none
    start: float  # the norm at which the curve begins
    ends_in_reach: bool = False
    rules: list[GoldenRule] = field(default_factory=list)
    stalled: dict[int, Miss] = field(default_factory=dict)  # the points that cannot be reached
    pitchforks: tuple[float, ...] = ()  # the positions of the ends in reach that are pitchforks


def soliton_plan(template: GapSoliton, deltas: Sequence[float]) -> Plan:
    """``template`` has the least of the deltas."""
    places = [Place(delta, point=index) for index, delta in enumerate(deltas)]
    reach = max(deltas) if len(deltas) > 1 else 0.0
    outline = Outline(velocity=template.velocity)
    return Plan(SolitonCurve(template), outline, places, reach, template.norm)


def mode_plans(linear: LinearMode, nonlinearity: Nonlinearity, wanted: Wanted) -> Iterator[Plan]:
    """The branch of one linear mode, then those that fork from it."""
    main = Branch(linear, nonlinearity)
    yield plan_of(main, wanted, 0, golden_rule(linear, nonlinearity))
    if wanted.asymmetric:
        below = max(wanted.norms) if wanted.norms and not wanted.every_crossing else math.inf
        for fork, branch in enumerate(asymmetric_branches(main, below), 1):
            plan = plan_of(branch, wanted, fork, [])
            if plan.places or plan.stalled:
                yield plan


def _spread(branch: Branch, end: float, count: int) -> list[float]:
    """Positions at equal distances in the plane of the norm and the frequency."""
    steps = np.arange(len(branch.nodes))
    positions = np.linspace(0, end, 100 * len(steps))
    norms = np.sqrt(np.interp(positions, steps, branch.norms**2))
    frequencies = np.interp(positions, steps, [node.profile.frequency for node in branch.nodes])
    moves = np.hypot(np.diff(norms) / norms.max(), np.diff(frequencies) / (2 * branch.strength))
    distance = np.append(0, np.cumsum(moves))
    return np.interp(np.linspace(0, distance[-1], count + 1)[1:], distance, positions).tolist()


def plan_of(branch: Branch, wanted: Wanted, fork: int, rules: list[GoldenRule]) -> Plan:
    norms = wanted.norms
    branch.trace(max(norms) if norms and not wanted.every_crossing else math.inf)
    last = len(branch.nodes) - 1
    end = clear_of_pitchforks(branch)[1] if branch.ends_at_pitchfork else last
    places, beyond, stalled = list[Place](), list[Miss](), dict[int, Miss]()
    for norm in norms:
        positions = branch.positions(norm)
        for position in positions if wanted.every_crossing else positions[:1]:
            places.append(Place(position, norm, len(places) + len(stalled)))
        if positions or norm <= branch.norms[0]:  # an asymmetric branch starts at its pitchfork
            continue
        miss = Miss(norm, branch.describe_miss(norm))
        if branch.stalled:
            stalled[len(places) + len(stalled)] = miss
        else:
            beyond.append(miss)
    if not norms and end:
        places = [
            Place(at, point=index) for index, at in enumerate(_spread(branch, end, wanted.count))
        ]
    if not norms and branch.stalled:
        stalled[len(places)] = Miss(float(branch.norms[-1]), branch.ending or "")
    outline = Outline(
        fork=fork,
        linear_frequency=branch.linear.frequency,
        end_norm=math.nan if branch.ending is None else float(branch.norms[-1]),
        ending=branch.ending or "",
        golden_rule=tuple(Prediction(*astuple(rule)) for rule in rules),
        beyond_end=tuple(beyond),
    )
    whole = not norms or wanted.every_crossing or beyond or stalled
    reach = max([end * bool(whole), *(place.position for place in places)])
    start = float(branch.norms[0]) if fork else 0.0
    pitchforks = (0.0,) * bool(fork) + (float(last),) * bool(whole and branch.ends_at_pitchfork)
    curve = ModeCurve(branch)
    return Plan(curve, outline, places, reach, start, bool(whole), rules, stalled, pitchforks)

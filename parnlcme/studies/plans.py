"""Which curves a case has, and where on each the job wants a spectrum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parnlcme.errors import InputError
from parnlcme.job import grating, schema
from parnlcme.model.defect import Defect
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.branch import Branch
from parnlcme.modes.linear import NO_MODES, LinearMode, nearest_index
from parnlcme.modes.switching import asymmetric_branches
from parnlcme.stability.curves import Curve, ModeCurve, SolitonCurve
from parnlcme.stability.golden_rule import GoldenRule, golden_rule
from parnlcme.studies.points import Place


@dataclass(frozen=True)
class Plan:
    curve: Curve
    row: dict[str, Any]  # of the table `branches`
    places: list[Place]
    reach: float  # the position up to which events are wanted
    start: float  # the norm at which the curve begins
    ends_in_reach: bool = False
    rules: list[GoldenRule] = field(default_factory=list)
    beyond_end: list[dict[str, Any]] = field(default_factory=list)
    stalled: list[dict[str, Any]] = field(default_factory=list)  # points that cannot be reached


def chosen_modes(modes: list[LinearMode], settings: schema.Branches) -> list[int]:
    if not modes:
        raise InputError(NO_MODES)
    if settings.near_frequency is None:
        return list(range(len(modes)))
    return [nearest_index(modes, settings.near_frequency)]


def soliton_plan(settings: schema.Stability, defect: Defect) -> Plan:
    assert settings.soliton is not None
    velocity, deltas = settings.soliton.velocity, settings.soliton.deltas
    template = GapSoliton(velocity, min(deltas), defect.kappa_inf, grating.nonlinearity(settings))
    places = [Place(delta, point=index) for index, delta in enumerate(deltas)]
    row = {"branch": 0, "mode": -1, "velocity": velocity}
    return Plan(SolitonCurve(template), row, places, max(deltas), template.norm)


def mode_plans(settings: schema.Stability, modes: list[LinearMode], index: int) -> Iterator[Plan]:
    """The branch of one linear mode, then those that fork from it."""
    wanted, linear = settings.branch, modes[index]
    main = Branch(linear, grating.nonlinearity(settings))
    row = {"branch": index, "mode": index, "linear_frequency": linear.frequency}
    yield _plan(main, wanted, row, golden_rule(linear, main.nonlinearity))
    if wanted.asymmetric:
        below = max(wanted.norms) if wanted.norms and not wanted.every_crossing else math.inf
        for fork, branch in enumerate(asymmetric_branches(main, below), 1):
            plan = _plan(
                branch, wanted, row | {"branch": index + fork * len(modes), "fork": fork}, []
            )
            if plan.places or plan.stalled:
                yield plan


def _spread(branch: Branch, count: int) -> list[float]:
    """Positions at equal distances in the plane of the norm and the frequency."""
    steps = np.arange(len(branch.nodes))
    positions = np.linspace(0, steps[-1], 100 * len(steps))
    norms = np.sqrt(np.interp(positions, steps, branch.norms**2))
    frequencies = np.interp(positions, steps, [node.profile.frequency for node in branch.nodes])
    moves = np.hypot(
        np.diff(norms) / norms.max(), np.diff(frequencies) / (2 * branch.linear.defect.kappa_inf)
    )
    distance = np.append(0, np.cumsum(moves))
    return np.interp(np.linspace(0, distance[-1], count + 1)[1:], distance, positions).tolist()


def _plan(
    branch: Branch, wanted: schema.Branches, row: dict[str, Any], rules: list[GoldenRule]
) -> Plan:
    norms = wanted.norms or []
    branch.trace(max(norms) if norms and not wanted.every_crossing else math.inf)
    end = len(branch.nodes) - 1
    places: list[Place] = []
    beyond, stalled = list[dict[str, Any]](), list[dict[str, Any]]()
    for norm in norms:
        positions = branch.positions(norm)
        for position in positions if wanted.every_crossing else positions[:1]:
            places.append(Place(position, norm, len(places) + len(stalled)))
        if positions or norm <= branch.norms[0]:  # an asymmetric branch starts at its pitchfork
            continue
        miss = {"norm": norm, "reason": branch.describe_miss(norm)}
        if branch.stalled:
            stalled.append(miss | {"point": len(places) + len(stalled)})
        else:
            beyond.append(miss)
    if not norms and end:
        places = [Place(at, point=index) for index, at in enumerate(_spread(branch, wanted.count))]
    if not norms and branch.stalled:
        stalled.append({"norm": branch.norms[-1], "reason": branch.ending, "point": len(places)})
    if branch.ending is not None:
        row = row | {"end_norm": branch.norms[-1], "ending": branch.ending}
    whole = not norms or wanted.every_crossing or beyond or stalled
    reach = end if whole else max((place.position for place in places), default=0.0)
    start = float(branch.norms[0]) if row.get("fork") else 0.0
    return Plan(ModeCurve(branch), row, places, reach, start, bool(whole), rules, beyond, stalled)

"""The plans of the branches that grow from one linear mode, on any grating."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from itertools import islice
from typing import Any

from parnlcme.asymptotics.golden_rule import golden_rule
from parnlcme.bifurcation.conservative.curves import ModeCurve
from parnlcme.bifurcation.conservative.plan import IdealPlan
from parnlcme.bifurcation.device_plans import DevicePlan, LossyCurve, LossyPlan, QuasiPlan
from parnlcme.bifurcation.dissipative.curves import QuasiCurve
from parnlcme.bifurcation.plans import Plan, Wanted
from parnlcme.bifurcation.records import Prediction
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.steady.bound.absorbing import LossyLinearMode
from parnlcme.steady.continuation import Branch
from parnlcme.steady.leaky.mode import LinearQuasiMode
from parnlcme.steady.lookup import problem_of
from parnlcme.steady.pitchforks import asymmetric_branches


def mode_plans(
    linear: LinearMode | LinearQuasiMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Iterator[Plan]:
    """The branch of the linear mode, then those that fork from it."""

    def plan_of(branch: Branch[Any], fork: int, trunk: Plan | None) -> Plan:
        if isinstance(linear, LinearQuasiMode):
            return QuasiPlan.along(QuasiCurve(branch), wanted, fork, trunk=trunk)
        rules = [] if fork else golden_rule(linear, nonlinearity)
        predictions = tuple(Prediction(*astuple(rule)) for rule in rules)
        if isinstance(linear, LossyLinearMode):
            return LossyPlan.along(LossyCurve(branch), wanted, fork, predictions, trunk=trunk)
        return IdealPlan.along(ModeCurve(branch), wanted, fork, predictions)

    main = Branch(problem_of(linear, nonlinearity))
    trunk = plan_of(main, 0, None)
    yield trunk
    if wanted.asymmetric:
        for fork, branch in enumerate(asymmetric_branches(main, wanted.largest_norm), 1):
            plan = plan_of(branch, fork, trunk)
            if plan.places or plan.stalled:
                yield plan


def first_plan(
    linear: LinearMode | LinearQuasiMode, nonlinearity: Nonlinearity, wanted: Wanted
) -> Plan | None:
    """The branch of the linear mode; or if asymmetric ones are wanted, the first of those."""
    return next(
        islice(mode_plans(linear, nonlinearity, wanted), int(wanted.asymmetric), None), None
    )


def storage_time(
    linear: LinearQuasiMode | LossyLinearMode,
    norm: float,
    *,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
) -> float:
    """That of the same point of a survey, whether it is stable or not. NaN if there is none."""
    plan = first_plan(linear, nonlinearity, Wanted([norm], asymmetric=asymmetric))
    if not isinstance(plan, DevicePlan) or not plan.places:
        return math.nan
    return plan.decay.storage_time(plan.places[0], plan.paths[0])

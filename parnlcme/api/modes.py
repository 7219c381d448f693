"""The functions that take an ideal grating and a device alike. Each follows the type of its first
argument, and keeps the signature and the docstring of its version for the ideal grating."""

import inspect
import math
from collections.abc import Callable
from functools import singledispatch, wraps
from itertools import islice
from typing import Any, TypeVar

from parnlcme.bifurcation import holding as device_survey
from parnlcme.bifurcation import plans
from parnlcme.bifurcation import samples as points
from parnlcme.bifurcation import survey as surveys
from parnlcme.bifurcation.dissipative import quasi_modes as quasi_curve
from parnlcme.linear import bound_states as linear
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.spectra import spectrum as spectra
from parnlcme.steady import device_lookup, lookup
from parnlcme.steady.bound.absorbing import LossyLinearMode
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode

R = TypeVar("R")


def _by_type(
    ideal: Callable[..., R], others: dict[type, Callable[..., Any]], note: str = ""
) -> Callable[..., R]:
    """Like ``singledispatch``, but the first argument may also be given by its name."""
    choose, first = singledispatch(ideal), next(iter(inspect.signature(ideal).parameters))
    for kind, function in others.items():
        choose.register(kind, function)

    @wraps(ideal)
    def call(*arguments: Any, **named: Any) -> R:
        subject = arguments[0] if arguments else named.get(first)
        return choose.dispatch(type(subject))(*arguments, **named)

    summary, _, rest = (inspect.getdoc(ideal) or "").partition("\n\n")
    call.__doc__ = "\n\n".join(filter(None, [summary, inspect.cleandoc(note), rest]))
    call.__module__ = __name__
    return call


# These two return other types on a device.
linear_modes: Callable[..., Any] = _by_type(
    linear.linear_modes,
    {Device: device_lookup.device_modes},
    """Of a ``Device``: the resonances that belong to its defect, each with a ``decay_rate``. One
    that leaks out within one crossing of the device is left out.""",
)
nonlinear_mode: Callable[..., Any] = _by_type(
    lookup.nonlinear_mode,
    {LinearQuasiMode: device_lookup.quasi_mode, LossyLinearMode: device_lookup.lossy_mode},
    "On a device it is a ``QuasiMode``, and its norm is that between the ends.",
)
spectrum = _by_type(
    spectra.spectrum,
    {QuasiMode: quasi_curve.spectrum},
    """Of a ``QuasiMode`` only the growing eigenvalues are listed. They are relative to the decaying
    mode, so a perturbation that merely decays more slowly counts as growing.""",
)
find_spectrum = _by_type(spectra.find_spectrum, {QuasiMode: quasi_curve.find_spectrum})
mode_plans = _by_type(
    plans.mode_plans,
    {LinearQuasiMode: device_survey.quasi_plans, LossyLinearMode: device_survey.lossy_plans},
)
examine = _by_type(points.examine, {quasi_curve.QuasiCurve: quasi_curve.examine_quasi})
survey = _by_type(
    surveys.survey,
    {
        device_survey.QuasiPlan: device_survey.quasi_survey,
        device_survey.LossyPlan: device_survey.lossy_survey,
    },
)


def storage_time(
    linear: LinearQuasiMode | LossyLinearMode,
    norm: float,
    *,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
) -> float:
    """That of the same point of a survey, whether it is stable or not. NaN if there is none."""
    found = mode_plans(linear, nonlinearity, plans.Wanted([norm], asymmetric=asymmetric))
    plan = next(islice(found, int(asymmetric), None), None)
    if not isinstance(plan, device_survey.DevicePlan) or not plan.places:
        return math.nan
    return plan.descent.storage_time(plan.places[0])

"""Radiation damping and storage times, as plain records. This module imports no kernel."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from parnlcme.errors import require_positive

Effect = Literal["damped", "fed", "unresolved"]
# A convention: by this gain, a perturbation with 1% of the mode's intensity has caught up with it.
FATAL_GAIN = math.log(10)

Cause = Literal["leakage", "absorption", "two_photon", "instability", "nothing", "unresolved"]


@dataclass(frozen=True)
class SlowDrain:
    """The lowest harmonic of a real eigenvalue that radiates, and what it does.

    The amplitude a is the L2 norm of the perturbation, as the root mean square over its period. It
    changes as a^(2 harmonic - 1). A fed oscillation grows, and drains a spectrally stable wave.
    """

    beta: Annotated[float, "the real eigenvalue"]
    harmonic: Annotated[int, "its lowest multiple in the continuous spectrum"]
    effect: Annotated[Effect, "damped, fed or unresolved: what that does to the oscillation"]
    gamma: Annotated[
        float, "da/dT = gamma a^3 for the r.m.s. L2 norm a; NaN above the second harmonic"
    ] = math.nan
    gamma_error: Annotated[float, "its error estimate"] = math.nan
    reason: Annotated[str, "why the effect or gamma is not known"] = ""

    def doubling_time(self, size: float) -> float:
        """3 / (8 gamma size^2), in which a perturbation of this L2 norm doubles.

        It is infinite for a damped one, and NaN where gamma is not known.
        """
        require_positive(size=size)
        if self.effect == "damped":
            return math.inf
        return 3 / (8 * self.gamma * size**2) if self.gamma > self.gamma_error else math.nan


@dataclass(frozen=True, kw_only=True)
class Storage:
    decay_rate: Annotated[float, "of the amplitude; the sum of the next three"] = math.nan
    leakage: Annotated[float, "through the ends"] = math.nan
    absorption: Annotated[float, "the device's loss"] = math.nan
    two_photon: Annotated[float, "two-photon absorption"] = math.nan
    decay_error: Annotated[float, "error estimate of the decay rate"] = math.nan
    storage_time: Annotated[float, "until the intensity is 1/e, down along the branch"] = math.nan
    storage_time_error: Annotated[float, "its error estimate"] = math.nan
    gain: Annotated[float, "e-folds that the fastest perturbation gains on the mode by then"] = (
        math.nan
    )
    gain_error: Annotated[float, "its error estimate"] = math.nan
    holding_time: Annotated[float, "the storage time, or less if the gain reaches ln 10"] = math.nan
    limited_by: Annotated[
        Cause, "leakage, absorption, two_photon, instability; or nothing, unresolved"
    ] = "unresolved"
    warning: Annotated[str, "why these numbers mean little; empty if they hold"] = ""

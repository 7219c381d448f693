"""How long a mode of a device holds its light, as plain records. This module imports no kernel."""

from dataclasses import dataclass
from math import log, nan
from typing import Annotated, Literal

from parnlcme.bifurcation.records import Error, Point

# A convention: by this gain, a perturbation with 1% of the mode's intensity has caught up with it.
FATAL_GAIN = log(10)

Cause = Literal["leakage", "absorption", "two_photon", "instability", "nothing", "unresolved"]


@dataclass(frozen=True, kw_only=True)
class Storage:
    decay_rate: Annotated[float, "of the amplitude; the sum of the next three"] = nan
    leakage: Annotated[float, "through the ends"] = nan
    absorption: Annotated[float, "the device's loss"] = nan
    two_photon: Annotated[float, "two-photon absorption"] = nan
    decay_error: Annotated[float, "error estimate of the decay rate"] = nan
    storage_time: Annotated[float, "until the intensity is 1/e, down along the branch"] = nan
    storage_time_error: Error = nan
    gain: Annotated[float, "e-folds that the fastest perturbation gains on the mode by then"] = nan
    gain_error: Error = nan
    holding_time: Annotated[float, "the storage time, or less if the gain reaches ln 10"] = nan
    limited_by: Annotated[
        Cause, "leakage, absorption, two_photon, instability; or nothing, unresolved"
    ] = "unresolved"
    warning: Annotated[str, "why these numbers mean little; empty if they hold"] = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class DevicePoint(Point, Storage):
    """``frequency`` is the quasi-mode's real part, and the eigenvalues are relative to it."""

    def __repr__(self) -> str:
        return (
            f"{super().__repr__()[:-1]}, storage_time={self.storage_time:.5g}, "
            f"limited_by={self.limited_by!r})"
        )

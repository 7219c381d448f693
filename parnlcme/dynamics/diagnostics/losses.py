"""What became of the light in a device, and how long it was stored."""

import math
from dataclasses import replace

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.dynamics.medium import Start
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.setup import Setup

_DOMINANT = 0.9  # share of the stored light in one linear mode
# A smaller share of a pulse does not count as stored: it could be the pulse's tail, or an error.
_STORED = 1e-4


def with_losses(found: Findings, setup: Setup) -> Findings:
    evolution, drive = setup.evolution, setup.start.drive
    whole = evolution.initial_intensity + (evolution.now("entered") if drive else 0.0)
    found = replace(
        found,
        absorbed_fraction=evolution.now("absorbed") / whole,
        two_photon_fraction=evolution.now("absorbed_two_photon") / whole,
        remaining_fraction=evolution.now("intensity") / whole,
        peak_intensity=float(evolution.remembered("intensity").max()),
    )
    if drive is None:
        return _with_storage(found, setup, 0.0)
    found = replace(
        found,
        input_intensity=evolution.now("entered"),
        reflected_fraction=evolution.now("flux_left") / whole,
        transmitted_fraction=evolution.now("flux_right") / whole,
    )
    if drive.duration:
        return _with_storage(found, setup, drive.is_over_by)
    time = evolution.history[:, 0]
    late = time >= 0.9 * time[-1]
    output = evolution.remembered("output_power")[late]
    reflected = evolution.remembered("reflected_power")[late]
    return replace(
        found,
        output_power=float(output.mean()),
        reflected_power=float(reflected.mean()),
        output_swing=float(np.ptp(output)),
    )


def _with_storage(found: Findings, setup: Setup, since: float) -> Findings:
    evolution = setup.evolution
    later = evolution.history[:, 0] >= since
    history, intensity = evolution.history[later], evolution.remembered("intensity")[later]
    if not len(history):
        return found
    stored = float(intensity[0])
    found = replace(found, stored_since=float(history[0, 0]), stored_intensity=stored)
    if stored < _STORED * evolution.whole_intensity:
        return found
    shares = history[0, 3:] ** 2 / stored
    linear = int(np.argmax(shares)) if shares.max(initial=0) > _DOMINANT else None
    start = Start([], None if setup.start.drive else setup.start.mode, dominant_mode=linear)
    doubt = evolution.balance_error * evolution.whole_intensity / stored
    time, error = fall_time(history[:, 0], intensity, doubt)
    return replace(
        found,
        storage_time=time,
        storage_time_error=error,
        predicted_storage_time=setup.medium.predicted_storage(start, math.sqrt(stored)),
    )


def fall_time(time: Reals, intensity: Reals, doubt: float) -> tuple[float, float]:
    """Until the intensity is 1/e of its first value, and the error of that; NaN if it never is.

    ``doubt`` is the intensity's error, relative to its first value.
    """
    folds = np.log(intensity[0] / np.maximum(intensity, 1e-300))
    if folds.max() < 1:
        return math.nan, math.nan
    after = int(np.argmax(folds >= 1))
    interval = time[after] - time[after - 1]
    slope = (folds[after] - folds[after - 1]) / interval
    bends = np.abs(np.diff(folds[max(after - 2, 0) : after + 2], 2))
    error = min(bends.max() / 4 / slope, interval) if len(bends) else interval
    crossing = time[after] - (folds[after] - 1) / slope
    return float(crossing - time[0]), float(error + math.e * doubt / slope)

"""What a finished member shows: its status, its fractions and its growth."""

import math
from typing import Any

import numpy as np

from parnlcme.dynamics import capture
from parnlcme.dynamics.growth import fit_growth
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job import grating
from parnlcme.model.defect import Defect
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import LinearMode
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.stability.spectrum import spectrum
from parnlcme.studies.member import Setup
from parnlcme.studies.starts import listed

# The scheme loses what its grid cannot hold, so the balance of intensity measures its resolution.
_OUTGROWN, _UNRESOLVED = 1e-4, 0.02


def judge(setup: Setup) -> dict[str, Any]:
    """The columns of the table `members` that are known only at the end."""
    evolution = setup.evolution
    if not math.isnan(evolution.blown_up_at):
        return {
            "status": "failed",
            "reason": (
                f"it blew up by T = {evolution.blown_up_at:.6g}: "
                f"the step is too long for its amplitude"
            ),
        }
    row: dict[str, Any] = {"status": "done", "balance_error": evolution.balance_error}
    outgrown = (
        f"it outgrew its grid, which lost {evolution.balance_error:.1e} of the intensity: "
        f"raise grid.refinement"
    )
    if evolution.balance_error > _UNRESOLVED:
        row |= {"status": "unresolved", "reason": outgrown}
    if evolution.balance_error > _OUTGROWN:
        row["warning"] = "; ".join(filter(None, [setup.warning, outgrown]))
    return (
        row
        | _fractions(setup)
        | _growth(setup)
        | {"predicted_growth_rate": _predicted_growth(setup)}
    )


def _fractions(setup: Setup) -> dict[str, Any]:
    evolution, solver, (low, high) = setup.evolution, setup.evolution.solver, setup.trap
    density = intensity_density(solver.fields()) / evolution.initial_intensity
    left, trapped, right = (
        max(float(solver.grid.weights_between(*ends)[solver.grid.inside] @ density), 0.0)
        for ends in ((-np.inf, low), (low, high), (high, np.inf))
    )
    solitons = listed(setup.member.soliton)
    if len(solitons) != 1 or not solitons[0].velocity:
        return {"trapped_fraction": trapped}
    velocity, time = solitons[0].velocity, evolution.history[:, 0]
    sides = np.array([left, right]) + solver.outflow / evolution.initial_intensity
    behind, beyond = (sides if velocity > 0 else sides[::-1]).tolist()
    # Unhindered, it would by now have crossed the trap.
    arrived = (
        (high if velocity > 0 else low) - solitons[0].position
    ) / velocity <= evolution.schedule.end
    late = evolution.history[time >= 0.9 * time[-1], 1] / evolution.initial_intensity
    return {
        "trapped_fraction": trapped,
        "reflected_fraction": behind,
        "transmitted_fraction": beyond,
        "outcome": capture.outcome((behind, trapped, beyond), arrived, float(np.ptp(late))),
    }


def _growth(setup: Setup) -> dict[str, Any]:
    """Of the deviation from the wave; in a mixture, of the fastest of the lesser modes."""
    history = setup.evolution.history
    sizes = history[:, 2:] / math.sqrt(setup.evolution.initial_intensity)
    signals = [-1] if np.isfinite(sizes[:, 0]).all() else []
    if setup.start.dominant_mode is not None:
        signals = [
            index for index in range(len(setup.start.modes)) if index != setup.start.dominant_mode
        ]
    fits = [
        (fit, index) for index in signals if (fit := fit_growth(history[:, 0], sizes[:, index + 1]))
    ]
    if not fits:
        return {}
    fit, index = max(fits, key=lambda pair: pair[0].rate)
    return {
        "growth_rate": fit.rate,
        "growth_rate_error": fit.error,
        "growth_start": fit.start,
        "growth_stop": fit.stop,
        "growth_mode": index,
    }


def _predicted_growth(setup: Setup) -> float:
    start, wave = setup.start, setup.start.wave
    if not isinstance(setup.medium, Defect) or (
        isinstance(wave, GapSoliton) and not setup.medium.is_uniform
    ):
        return math.nan
    try:
        if start.dominant_mode is not None and isinstance(
            linear := start.modes[start.dominant_mode], LinearMode
        ):
            norm = math.sqrt(setup.evolution.initial_intensity)
            wave = nonlinear_mode(linear, norm, nonlinearity=grating.nonlinearity(setup.settings))
        return math.nan if wave is None else spectrum(wave).growth_rate
    except (InputError, ConvergenceError):
        return math.nan

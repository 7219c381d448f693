"""What a finished simulation shows: its status, its fractions and its growth."""

import math
from dataclasses import replace

import numpy as np

from parnlcme.dynamics.diagnostics import capture
from parnlcme.dynamics.diagnostics.growth import fit_growth
from parnlcme.dynamics.diagnostics.losses import with_losses
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.setup import Setup

# The scheme loses what its grid cannot hold, so the balance of intensity measures its resolution.
_OUTGROWN = 1e-4  # a larger miss gets a warning
_UNRESOLVED = 0.02
_DEVIATION = -1  # in place of a linear mode's index


def judge(setup: Setup) -> Findings:
    evolution, found = setup.evolution, setup.conditions
    if not math.isnan(evolution.blown_up_at):
        reason = (
            f"it blew up by T = {evolution.blown_up_at:.6g}: the step is too long for its amplitude"
        )
        return replace(found, status="failed", reason=reason)
    predicted = setup.medium.predicted_growth(setup.start, math.sqrt(evolution.initial_intensity))
    found = replace(
        found, status="done", balance_error=evolution.balance_error, predicted_growth_rate=predicted
    )
    outgrown = (
        f"it outgrew its grid, which lost {evolution.balance_error:.1e} of the intensity: "
        f"raise grid.refinement"
    )
    if evolution.balance_error > _UNRESOLVED:
        found = replace(found, status="unresolved", reason=outgrown)
    if evolution.balance_error > _OUTGROWN:
        found = replace(found, warning="; ".join(filter(None, [found.warning, outgrown])))
    found = _with_growth(_with_fractions(found, setup), setup)
    if evolution.has_losses:
        found = with_losses(found, setup)
    return evolution.concluded(found)


def _with_fractions(found: Findings, setup: Setup) -> Findings:
    evolution, solver = setup.evolution, setup.evolution.solver
    low, high = setup.trap
    left, trapped, right = (
        max(solver.intensity_between(*ends) / evolution.whole_intensity, 0.0)
        for ends in ((-np.inf, low), (low, high), (high, np.inf))
    )
    if setup.start.launch is None or setup.start.drive:
        return replace(found, trapped_fraction=trapped)
    position, velocity = setup.start.launch
    time = evolution.history[:, 0]
    sides = np.array([left, right]) + solver.outflow / evolution.initial_intensity
    behind, beyond = (sides if velocity > 0 else sides[::-1]).tolist()
    # Unhindered, it would by now have crossed the trap.
    arrived = ((high if velocity > 0 else low) - position) / velocity <= evolution.schedule.end
    late = evolution.history[time >= 0.9 * time[-1], 1] / evolution.initial_intensity
    return replace(
        found,
        trapped_fraction=trapped,
        reflected_fraction=behind,
        transmitted_fraction=beyond,
        outcome=capture.outcome((behind, trapped, beyond), arrived, float(np.ptp(late))),
    )


def _with_growth(found: Findings, setup: Setup) -> Findings:
    """Of the deviation from the wave; in a mixture, of the fastest of the lesser modes."""
    evolution, start = setup.evolution, setup.start
    if start.drive:
        return found
    time = evolution.history[:, 0]
    amplitudes = evolution.history[:, 2:]  # the deviation, and then each linear mode
    sizes = amplitudes / math.sqrt(evolution.initial_intensity)
    modes = range(len(setup.medium.modes))
    signals = []
    if start.dominant_mode is not None:
        signals = [index for index in modes if index != start.dominant_mode]
    elif np.isfinite(sizes[:, 0]).all():
        signals = [_DEVIATION]
    if evolution.has_losses:
        # Growth is relative to the decaying wave, and is fitted until that has fallen to 1/e.
        intensity = evolution.remembered("intensity")
        early = np.logical_and.accumulate(intensity > intensity[0] / math.e)
        time, sizes = time[early], (amplitudes / np.sqrt(intensity)[:, None])[early]
        if start.mode is not None:  # its change of shape may hide what the other modes show
            signals += modes
    fits = []
    for index in signals:
        if fit := fit_growth(time, sizes[:, index + 1]):
            fits.append((fit, index))
    if not fits:
        return found
    fit, index = max(fits, key=lambda pair: pair[0].rate)
    return replace(
        found,
        growth_rate=fit.rate,
        growth_rate_error=fit.error,
        growth_start=fit.start,
        growth_stop=fit.stop,
        growth_mode=index,
    )

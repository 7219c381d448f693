"""Where the light of a mixture ends up.

The equations are followed over times that grow geometrically, until the light is gone, or for 24
decades beyond the first change. Four-wave exchange is fast beside radiation, so it is followed only
for a fixed amount of work; from there the rate equations for the intensities go on alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.asymptotics.amplitudes.equations import AmplitudeEquations
from parnlcme.asymptotics.amplitudes.kernel import WAYS

_ROUNDS, _RATIO = 40, 4.0  # each round ends _RATIO times later than the last: 24 decades in all
_SAMPLES = 24  # in each round
_EXCHANGE_WORK = 4e6  # steps times terms: about a tenth of a second
# Shares of the intensity.
_SEED = 1e-12  # given to an empty mode that can grow, since no real start is purer
_GONE = 1e-4  # with less left, all the light counts as lost
_NOTICEABLE = 1e-4  # a smaller loss gets no time
_WINS = 0.9  # of what is left


@dataclass(frozen=True)
class FinalState:
    intensities: Reals  # of the followed modes in the end; all 0 if the light is gone
    winner: int | None  # the followed mode with nine tenths of what is left, or of the last of it
    radiated: float  # intensity
    time: float  # by which half of all the loss has happened; NaN without loss


def final_state(equations: AmplitudeEquations, start: Reals) -> FinalState:
    state, system = start.copy(), equations.system
    whole = float(equations.intensities(state).sum())
    times, left = [np.zeros(1)], [np.array([whole])]
    span = equations.first_span(0.0)  # the time, the end of the round, and the next step
    work = _EXCHANGE_WORK if len(system.triples) else 0.0
    fastest = np.abs(equations.growth_rates(equations.intensities(state))).max()
    waiting = -math.log(fastest * span[2], _RATIO) if fastest else 0  # until the first change
    for _ in range(_ROUNDS + max(round(waiting), 0)):
        span[1] = _RATIO * max(span[0], span[2])
        if work < span[1] / span[2] * equations.work:
            system = equations.averaged
            work = 0.0  # so that it stays with the rate equations
        _seed(equations, state, keep=system is equations.system)
        times.append(np.linspace(span[0], span[1], _SAMPLES + 1)[1:])
        states = equations.advance(state, span, times[-1], system)
        left.append(equations.intensities(states).sum(axis=1))
        if left[-1][-1] < _GONE * whole:
            break
    final = equations.intensities(state)
    lost = whole - np.concatenate(left)
    ways = dict(zip(WAYS, state[-len(WAYS) :], strict=True))
    radiated = max(ways["flux_left"] + ways["flux_right"], 0.0)
    half = math.nan
    if lost[-1] > _NOTICEABLE * whole:
        half = np.interp(lost[-1] / 2, np.maximum.accumulate(lost), np.concatenate(times))
    winner = int(np.argmax(final)) if final.max() > _WINS * final.sum() else None
    if final.sum() < _GONE * whole:  # the little that is left goes the way of the rest
        final = np.zeros_like(final)
        radiated *= whole / lost[-1]
    return FinalState(final, winner, float(radiated), float(half))


def _seed(equations: AmplitudeEquations, state: Reals, keep: bool) -> None:
    """Seed the faint modes that grow. Unless ``keep``, empty the rest: they would be stiff."""
    n, intensities = equations.count, equations.intensities(state)
    seed = _SEED * intensities.sum()
    if intensities.min() >= seed:
        return
    grows = equations.growth_rates(intensities) > 0
    for m in np.flatnonzero(intensities < seed):
        if grows[m]:
            state[m], state[n + m] = math.sqrt(seed), 0.0
        elif not keep:
            state[m], state[n + m] = 0.0, 0.0

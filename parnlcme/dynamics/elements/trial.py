"""Try a device's grid before the run, since strong light sharpens in ways that no rule foresees."""

import math
from collections.abc import Callable

import numpy as np

from parnlcme.dynamics.elements.resolution import ElementChoice
from parnlcme.numerics.stops import heed_stop

_BALANCE = 2e-5  # a grid that loses more of the intensity in the trial is halved
_WEAK = 0.3  # Kerr shift, in kappa_inf, below which the rules hold
_MOST_HALVINGS = 3
_LOOKS = 20  # times in a trial at which the balance is checked
# Work is points times steps, of which 1e8 take about a second. A halving makes it four times more.
_TRIAL_WORK = 2.5e7  # of the first trial, which may cover only the beginning of the run
_AFFORDABLE = 3e9  # of the run; only the first halving may take it beyond this


def tried(choose: Callable[[float], ElementChoice], end: float, more: float) -> ElementChoice:
    """``choose`` takes a number of halvings. The result has ``more`` than the trial asks for."""
    choice, halvings = choose(0), 0
    work = choice.scheme.grid.size * end / choice.step
    most = min(max(math.floor(math.log(_AFFORDABLE / work, 4)), 1), _MOST_HALVINGS)
    length = end * min(1, _TRIAL_WORK / work)
    while choice.strength > _WEAK and halvings < most and not _holds(choice, length):
        halvings += 1
        choice = choose(halvings)
    return choose(halvings + more) if more else choice


def _holds(choice: ElementChoice, length: float) -> bool:
    solver, drive = choice.solver(choice.step, [], (0.0, 0.0)), choice.scheme.drive
    first = solver.intensity_between(-np.inf, np.inf)
    allowed = _BALANCE * (first + (drive.energy(length) if drive else 0.0)) + 1e-60
    for _ in range(_LOOKS):
        heed_stop()
        solver.advance(math.ceil(length / choice.step / _LOOKS))
        miss = solver.intensity_between(-np.inf, np.inf) + solver.spent - first
        if not abs(miss) < allowed:
            return False
    return True

"""Simulations on elements: against differences at a jump, and as a device grows longer."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Ratio, best_of

import parnlcme as pn
from parnlcme.dynamics import initial, schemes
from parnlcme.dynamics.overrides import Overrides

_TRAP, _END = (-5.0, 5.0), 20.0


def element_ratios() -> Iterator[Ratio]:
    mode = pn.nonlinear_mode(pn.linear_modes(pn.PiecewiseDefect([0.0], [-1, 1]))[0], 0.6)
    runs = [partial(_error, mode, Overrides(scheme=s)) for s in ("elements", "differences")]
    (ours, error), (theirs, other) = ((best_of(run, 2), run()) for run in runs)
    detail = f"{ours * 1e3:.0f} ms, error {error:.0e}; {theirs * 1e3:.0f} ms, error {other:.0e}"
    yield Ratio("A mode of a pi shift, on elements", "differences", theirs / ours, 1, detail)

    short, long = (best_of(partial(_pulse, length), 2) for length in (6.0, 60.0))
    detail = f"{long * 1e3:.0f} ms; {short * 1e3:.0f} ms"
    yield Ratio("A pulse in a device of length 60", "length 6", long / short, 12, detail, True)


def _error(mode: pn.NonlinearMode, given: Overrides) -> float:
    terms = [initial.from_mode(mode)]
    choice = schemes.choose(mode.defect, mode.nonlinearity, terms, _END, _TRAP, given)
    steps = int(np.ceil(_END / choice.step))
    solver = choice.solver(_END / steps, [], _TRAP)
    solver.advance(steps)
    turn = np.exp(1j * _END * (solver.carrier - mode.frequency))
    return float(np.abs(solver.fields() - turn * mode.fields(solver.z)).max())


def _pulse(length: float) -> None:
    device = pn.Device(pn.PhaseShift(np.pi), length, loss=0.001)
    pn.simulate(device, pn.Drive(1.3, 0.1, 10.0), 200, progress=False)

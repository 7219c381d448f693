"""One simulation, advanced a chunk at a time in memory that does not grow with its length."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.records import Findings
from parnlcme.dynamics.schedule import Schedule
from parnlcme.dynamics.solver import LOSSES, MEASURED, Solver

Arrays = dict[str, NDArray[Any]]
_HISTORY = 4000  # samples kept for the growth fit; a longer series is thinned
_BLOWN_UP = 0.1  # a run that has gained this share of its intensity has blown up
_CHUNK_SECONDS = 0.2  # at most, by the estimate: a stop or a checkpoint waits for a chunk's end


@dataclass(frozen=True)
class Watch:
    """The solver projects on ``modes`` linear modes, and then perhaps on the dominant wave."""

    modes: int
    deviation: Callable[[Complexes], float] | None = None  # from the fields, for a moving wave


class Evolution:
    """``supplied`` is the intensity that a drive will have sent in by the end."""

    seconds = 0.0  # what it will take, as its medium estimates

    def __init__(
        self,
        solver: Solver,
        schedule: Schedule,
        watch: Watch,
        projections: int,
        supplied: float = 0.0,
    ) -> None:
        self.solver, self.schedule, self.watch = solver, schedule, watch
        self._width = len(solver.measured) + 2 * projections
        self._chunk = schedule.chunk_steps(solver.grid.size, 8 * self._width)
        self._cuts = 1  # a chunk that would take too long is cut into so many
        self._stride = math.ceil(schedule.samples / _HISTORY)
        first = np.empty(self._width)
        solver.measure(first)
        self.initial_intensity = float(first[MEASURED.index("intensity")])
        self.whole_intensity = self.initial_intensity + supplied
        self.chunks = 0  # done so far
        self.balance_error = 0.0
        self.blown_up_at = math.nan
        # Rows of time, trapped intensity, deviation, and the size of each linear mode.
        self.history = np.empty((0, 3 + watch.modes))
        # Where light is lost, all else that was measured at those times.
        self._ledger = np.empty((0, len(solver.measured) if self.has_losses else 0))

    @property
    def has_losses(self) -> bool:
        return LOSSES[0] in self.solver.measured

    def expect(self, seconds: float) -> None:
        """Before it starts: what it will take. Measurements may cost far more than the steps."""
        self.seconds = seconds
        chunk_seconds = seconds * self._chunk / self.schedule.steps
        self._cuts = min(math.ceil(chunk_seconds / _CHUNK_SECONDS), self._chunk)

    @property
    def steps_taken(self) -> int:
        return min(self.chunks * self._chunk // self._cuts, self.schedule.steps)

    @property
    def finished(self) -> bool:
        return self.steps_taken == self.schedule.steps or not math.isnan(self.blown_up_at)

    def remembered(self, name: str) -> Reals:
        """A series of a medium with loss, at the times of the history."""
        return self._ledger[:, self.solver.measured.index(name)]

    def now(self, name: str) -> float:
        row = np.empty(self._width)
        self.solver.measure(row)
        return float(row[self.solver.measured.index(name)])

    def state(self) -> Arrays:
        numbers = np.array([self.chunks, self.balance_error, self.blown_up_at])
        state = {
            "state": self.solver.state,
            "outflow": self.solver.outflow,
            "history": self.history,
            "numbers": numbers,
            "cuts": np.array([self._cuts]),
        }
        if self._ledger.size:
            state["ledger"] = self._ledger
        return state

    def restore(self, state: Arrays) -> None:
        self.solver.state = state["state"]
        self.solver.outflow[:] = state["outflow"]
        chunks, self.balance_error, self.blown_up_at = state["numbers"].tolist()
        self.chunks = int(chunks)
        self.history = state["history"]
        self._cuts = int(state["cuts"][0]) if "cuts" in state else 1  # older checkpoints lack it
        self._ledger = state.get("ledger", self._ledger)

    def next_chunk(self) -> Arrays:
        """Advance, and return the series of the time that has passed."""
        solver, schedule = self.solver, self.schedule
        here = self.steps_taken
        after = here if self.chunks else -1  # the first chunk also records step 0
        self.chunks += 1
        numbers, sampled = schedule.marks(schedule.samples, after, self.steps_taken)
        shot = schedule.marks(schedule.snapshots, after, self.steps_taken)[1]
        rows = np.empty((len(sampled), self._width))
        deviation = np.full(len(sampled), np.nan)
        snapshots = np.empty((len(shot), *solver.fields().shape), complex)
        row_at = {step: i for i, step in enumerate(sampled.tolist())}
        snapshot_at = {step: i for i, step in enumerate(shot.tolist())}
        with np.errstate(all="ignore"):
            for step in sorted({*row_at, *snapshot_at, self.steps_taken}):
                solver.advance(step - here)
                here = step
                if step in row_at:
                    row = row_at[step]
                    solver.measure(rows[row])
                    if self.watch.deviation is not None:
                        deviation[row] = self.watch.deviation(solver.fields())
                if step in snapshot_at:
                    turn = cmath.exp(-1j * solver.carrier * step * schedule.step)
                    np.multiply(solver.fields(), turn, out=snapshots[snapshot_at[step]])
            series = self._series(schedule.end * (sampled / schedule.steps), rows, deviation)
            series |= {"snapshot_time": schedule.end * (shot / schedule.steps), "field": snapshots}
            self._keep_books(series, numbers % self._stride == 0)
        return series

    def concluded(self, found: Findings) -> Findings:
        """With whatever its own model has to add."""
        return found

    def _series(self, time: Reals, rows: Reals, deviation: Reals) -> Arrays:
        series = {"time": time} | dict(zip(self.solver.measured, rows.T, strict=False))
        overlaps = rows[:, len(self.solver.measured) :].copy().view(complex)
        if overlaps.shape[1] > self.watch.modes:  # the last overlap is with the dominant wave
            deviation = np.sqrt(np.maximum(series["intensity"] - np.abs(overlaps[:, -1]) ** 2, 0))
        projection = (
            overlaps[:, : self.watch.modes] * np.exp(-1j * self.solver.carrier * time)[:, None]
        )
        return series | {"deviation": deviation, "projection": projection}

    def _keep_books(self, series: Arrays, remembered: Reals) -> None:
        """Check intensity + outflow + absorbed = initial + entered, and add to the history."""
        found = series["intensity"] + series["flux_left"] + series["flux_right"]
        given = self.initial_intensity + series.get("entered", 0.0)
        miss = (found + series.get("absorbed", 0.0) - given) / self.whole_intensity
        self.balance_error = float(np.abs(miss).max(initial=self.balance_error))
        wild = ~(miss < _BLOWN_UP)  # NaN included
        if wild.any():
            self.blown_up_at = float(series["time"][wild][0])
        elif not np.isfinite(self.solver.state).all():
            self.blown_up_at = self.steps_taken * self.schedule.step
        columns = (
            series["time"],
            series["trapped"],
            series["deviation"],
            np.abs(series["projection"]),
        )
        self.history = np.concatenate([self.history, np.column_stack(columns)[remembered]])
        if self.has_losses:
            entries = np.column_stack([series[name] for name in self.solver.measured])
            self._ledger = np.concatenate([self._ledger, entries[remembered]])

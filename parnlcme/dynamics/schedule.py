"""At which steps a run records, and where it is cut into chunks."""

import math
from dataclasses import dataclass

import numpy as np

from parnlcme.arrays import Integers
from parnlcme.errors import InputError

MAX_STEPS, MAX_RECORDS = 10**9, 10**8
_CHUNK_WORK = 5e7  # grid points times steps: about half a second
_CHUNK_BYTES = 2e6  # of the series that one chunk holds in memory


@dataclass(frozen=True)
class Schedule:
    """It depends on the job alone, so a resumed run cuts the same chunks."""

    end: float
    steps: int
    samples: int  # intervals; there is one more record
    snapshots: int

    @classmethod
    def of(
        cls, end: float, longest_step: float, keep_step: bool, samples: int, snapshots: int
    ) -> "Schedule":
        if not end / longest_step < MAX_STEPS:
            raise InputError(
                f"the run would take {end / longest_step:.3g} steps; the limit is {MAX_STEPS:.0e}"
            )
        steps = math.ceil(end / longest_step - 1e-9)
        if not keep_step:  # shorten it, so that the records are evenly spaced
            unit = math.lcm(samples, snapshots)
            if unit > max(steps, samples, snapshots):  # too many steps: space only the denser kind
                unit = max(samples, snapshots)
            steps = unit * math.ceil(steps / unit)
        return cls(end, steps, min(samples, steps), min(snapshots, steps))

    @property
    def step(self) -> float:
        return self.end / self.steps

    def chunk_steps(self, points: int, sample_bytes: int) -> int:
        bytes_a_step = (self.samples * sample_bytes + self.snapshots * 32 * points) / self.steps
        return max(1, int(min(_CHUNK_WORK / points, _CHUNK_BYTES / bytes_a_step)))

    def marks(self, intervals: int, after: int, until: int) -> tuple[Integers, Integers]:
        """The numbers and the steps of the records after one step and up to another."""
        numbers = np.arange(
            max(after, 0) * intervals // self.steps,
            min(until * intervals // self.steps + 1, intervals) + 1,
        )
        steps = (numbers * self.steps + intervals // 2) // intervals
        within = (steps > after) & (steps <= until)
        return numbers[within], steps[within]


def intervals(end: float, length: float, key: str) -> int:
    if not end / length < MAX_RECORDS:
        raise InputError(f"{key} gives {end / length:.3g} records; the limit is {MAX_RECORDS:.0e}")
    return max(1, round(end / length))

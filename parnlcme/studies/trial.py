"""The trial that ``parnlcme check`` makes of a job, within a bounded time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from numba.core import event

from parnlcme.job.reader import Job
from parnlcme.numerics.stops import stoppable
from parnlcme.studies.registry import study_of
from parnlcme.studies.study import Estimate

SECONDS = 12.0  # of computing; the trial of an ordinary job takes less than half of it


class _CutError(Exception):
    """The trial has used up its time."""


def bounded_estimate(job: Job, check: Callable[[Job], Estimate]) -> Estimate:
    """``check`` finds the job's faults and a rough estimate, which its study then improves."""
    estimate = Estimate("its size is not known", 0.0, 0.0, 0.0, tuple(job.warnings))
    unseen = "only the keys are known to be valid, and the run may still find a fault"
    try:
        with _cut_after(SECONDS):
            estimate = check(job)
            unseen = "the cost was not measured"
            return study_of(job.study).measured(job, estimate)
    except _CutError:
        warning = (
            f"the trial was cut after {SECONDS:g} s, so {unseen}. "
            "The job may need far more than the figures below"
        )
        seconds = max(estimate.core_seconds, SECONDS)
        return replace(estimate, core_seconds=seconds, warnings=(*estimate.warnings, warning))


@contextmanager
def _cut_after(seconds: float) -> Iterator[None]:
    """Compiling does not count, or the first check after an installation would always be cut."""
    compiling = event.TimingListener()
    start = time.process_time()

    def check() -> None:
        compiled = compiling.duration if compiling.done else 0
        if time.process_time() - start - compiled > seconds:
            raise _CutError

    with event.install_listener("numba:compiler_lock", compiling), stoppable(check):
        yield

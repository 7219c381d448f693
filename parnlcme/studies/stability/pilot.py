"""What a job would cost, from timing a few of its branches on this machine."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.plans import Plan
from parnlcme.bifurcation.samples import Finding, Place, point_of
from parnlcme.bifurcation.survey import survey
from parnlcme.bifurcation.workers import Examine, R, T
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.spectrum import find_spectrum
from parnlcme.steady.bound.linearization import Wave
from parnlcme.storage.layout import Piece
from parnlcme.studies.stability import keys, rows
from parnlcme.studies.stability.examiner import saved_arrays, search_of
from parnlcme.studies.stability.subjects import scrutiny_of, subject_of, wanted_of

SECONDS = 1.0  # for each branch; what is left of it then is extrapolated
_BRANCHES = 5
# Empirical: a whole search for events over its first spectra, and a packed number's bytes.
_WITH_EVENTS, _BYTES_A_NUMBER = 2.0, 6.0
_NUMBERS_A_SAMPLE, _NUMBERS_A_ROOT = 5, 2


class Cost(NamedTuple):
    seconds: float
    bytes: float


_EMPTY = Cost(1.5, 110e3)  # the start of a run, and the tables without their rows


def cost(job: Job) -> Cost:
    cases = _spread(len(job.sweep), _BRANCHES)
    costs = [
        _case(job, case, max(_BRANCHES // len(cases), 1), index) for index, case in enumerate(cases)
    ]
    return Cost(*(len(job.sweep) * np.mean(costs, axis=0) + _EMPTY).tolist())


def _spread(count: int, most: int, turn: int = 0) -> list[int]:
    """Golden-ratio steps, which fall in step with no axis of a sweep."""
    if count <= most:
        return list(range(count))
    return [int((0.5 + 0.618034 * (turn + k)) % 1 * count) for k in range(most)]


def _case(job: Job, case: int, branches: int, turn: int) -> Cost:
    settings: keys.Stability = job.settings(case)
    start = time.process_time()
    try:
        subject = subject_of(job, settings)
        chosen = subject.choose()[0]
        fixed, costs = time.process_time() - start, []
        for index in _spread(len(chosen), branches, turn):
            start = time.process_time()
            plans = list(subject.plans(chosen[index], wanted_of(settings)))
            traced = Cost(time.process_time() - start, 0)
            pilots = (_Pilot(job, settings, plan, SECONDS / len(plans)) for plan in plans)
            costs.append(np.sum([traced, *(pilot.fly() for pilot in pilots)], axis=0))
    except (InputError, ConvergenceError):
        return Cost(time.process_time() - start, 0)
    seconds, size = len(chosen) * np.mean(costs, axis=0)
    return Cost(fixed + seconds, size)


class _OutOfTimeError(Exception):
    def __init__(self, left: float, share: float) -> None:
        self.left, self.share = left, share  # seconds of this step, and the part of it that is done


@dataclass
class _Pilot:
    """Workers that stop in time, and keep count of what would be saved."""

    job: Job
    settings: keys.Stability
    plan: Plan
    seconds: float
    steps: int = 0
    sample_numbers: list[int] = field(default_factory=list)
    point_numbers: dict[int, int] = field(default_factory=dict)

    def fly(self) -> Cost:
        if not self.plan.places:
            return Cost(0, 0)
        scrutiny, share = scrutiny_of(self.job, self.settings, self.plan), 1.0
        self._examine(Place(self.plan.places[0].position))  # this loads the kernels
        self._start = time.process_time()
        try:
            survey(self.plan, scrutiny, self)
            seconds = time.process_time() - self._start
        except _OutOfTimeError as stop:
            seconds = time.process_time() - self._start + stop.left
            if self.steps == 1:
                seconds, share = seconds * (_WITH_EVENTS if scrutiny.locate else 1), stop.share
        numbers = np.mean(list(self.point_numbers.values()) or [0]) * len(self.plan.places)
        return Cost(seconds, _BYTES_A_NUMBER * (numbers + sum(self.sample_numbers[1:]) / share))

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        self.steps += 1
        start, results = time.process_time(), {}
        for index in _shuffled(len(items)):
            results[index] = work(items[index], self._examine)
            now, left = time.process_time(), len(items) - len(results)
            if now > self._start + self.seconds and left and len(results) > 1:
                raise _OutOfTimeError(
                    (now - start) * left / len(results), len(results) / len(items)
                )
        return [results[index] for index in range(len(items))]

    def once(self, work: Callable[[], R]) -> R:
        return work()

    def _examine(self, place: Place) -> Finding:
        piece = Piece()

        def solve(wave: Wave) -> Spectrum:
            spectrum = find_spectrum(wave, search_of(self.settings.evans))
            if place.point is not None:
                piece.update(saved_arrays(self.job, self.settings, wave, spectrum, (0, 0, 0)))
            return spectrum

        found = self.plan.curve.examine(place, solve)
        self.sample_numbers.append(
            _NUMBERS_A_SAMPLE + _NUMBERS_A_ROOT * len(found.sample.eigenvalues)
        )
        if place.point is not None:
            piece |= rows.points_piece([point_of(0, found)], 0, 0)
            values = [array.view(float) for array in piece.values() if array.dtype.kind in "fc"]
            self.point_numbers[place.point] = sum(
                int(np.count_nonzero(np.nan_to_num(v))) for v in values
            )
        return found


def _shuffled(count: int) -> Iterator[int]:
    """So that the first few stand for all."""
    return iter(np.argsort((0.5 + 0.618034 * np.arange(count)) % 1).tolist())

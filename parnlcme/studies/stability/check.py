"""What is wrong with a stability job, and its rough size. pilot.py measures its cost."""

from dataclasses import replace

from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.families import Uniform
from parnlcme.job.reader import Job
from parnlcme.studies.stability import keys
from parnlcme.studies.stability.examiner import probe_method, search_of
from parnlcme.studies.stability.subjects import (
    Subject,
    UnsuitableKeyError,
    points_asked,
    subject_of,
    wanted_of,
)
from parnlcme.studies.study import Estimate

# Typical figures, for the rough estimate.
_SECONDS_A_SPECTRUM = 0.008
_SPECTRA_FOR_EVENTS = 80  # on a branch, beside its points
_ROW_BYTES = 1000  # of a point
_ARRAY_BYTES = 60_000  # of its profile and its contour


def check(job: Job) -> Estimate:
    settings: keys.Stability = job.settings()
    _require_consistent(job, settings)
    branches = 1
    try:
        subject = subject_of(job, settings)
        subject.require_suitable_keys()
        branches = len(subject.choose()[0])
        if not job.is_sweep:
            _require_a_point(settings, subject)
    except UnsuitableKeyError:
        raise
    except (InputError, ConvergenceError) as error:
        # In a sweep, this is one failed case of many; unless the sweep leaves the defect alone.
        if not any(
            key.startswith(("defect.", "device.", "laboratory.", "nonlinearity.", "soliton."))
            for key in job.sweep.axes
        ):
            raise InputError(str(error)) from None
    cases, points = len(job.sweep), points_asked(settings)
    for_events = _SPECTRA_FOR_EVENTS if points > 1 or job.is_sweep else 0
    spectra = cases * branches * (points + for_events)
    each = _ROW_BYTES
    if settings.output.profiles or settings.output.contours or not job.is_sweep:
        each += _ARRAY_BYTES
    if settings.probe:
        each += 64 * len(settings.probe.re)
    return Estimate(
        f"{cases} case(s), the first with {branches} branch(es) of {points} point(s)",
        spectra * _SECONDS_A_SPECTRUM,
        memory_bytes=50e6 + 3 * _ROW_BYTES * branches * points,
        disk_bytes=cases * branches * points * each + spectra * _ROW_BYTES / 4,
    )


def _require_consistent(job: Job, settings: keys.Stability) -> None:
    if settings.soliton is None and settings.defect is None:
        raise InputError("the job needs a [defect] or a [soliton] table")
    if settings.soliton is not None and "branch" in job.sweep.base:
        raise InputError("give [soliton] or [branch], not both")
    if settings.soliton is not None and not isinstance(settings.defect, Uniform | None):
        raise InputError('gap solitons need no [defect], or family = "uniform"')
    if settings.soliton is not None and settings.device is not None:
        raise InputError("gap solitons need an ideal grating: leave out [device]")
    ranking = settings.ranking
    if ranking and (ranking.max_growth is None) == (ranking.storage_time is None):
        raise InputError("[ranking] needs max_growth or storage_time, and not both")
    search_of(settings.evans)
    if settings.probe is not None:
        probe_method(settings.probe)


def _require_a_point(settings: keys.Stability, subject: Subject) -> None:
    wanted = replace(wanted_of(settings), norms=[min(settings.branch.norms or [1e-3])])
    reasons = []
    for index in subject.choose()[0]:
        for plan in subject.plans(index, wanted):
            if plan.places or plan.stalled:
                return
            reasons += [miss.reason for miss in plan.outline.beyond_end]
    raise InputError(reasons[0])

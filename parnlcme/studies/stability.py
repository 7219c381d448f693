"""``study = "stability"``: cases, their branches, the points on each, and their contours."""

import json
from array import array
from typing import Any

import numpy as np
from msgspec.structs import replace

from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job import schema
from parnlcme.job.reader import Job
from parnlcme.model.defect import Defect
from parnlcme.model.families import EvenDefect
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import NO_MODES, LinearMode, linear_modes
from parnlcme.parallel.team import Team
from parnlcme.stability.evans import EvansFunction
from parnlcme.storage import layout
from parnlcme.storage.layout import Piece
from parnlcme.storage.reader import Results
from parnlcme.studies.plans import Plan, chosen_modes, mode_plans, soliton_plan
from parnlcme.studies.points import Examiner, probe_method, search_of
from parnlcme.studies.study import Estimate, Run
from parnlcme.studies.survey import heading, survey

# Typical figures, for `check` and for dividing the ranks.
_SECONDS_A_SPECTRUM, _SPECTRA_FOR_EVENTS, _ROW_BYTES, _ARRAY_BYTES = 0.008, 80, 1000, 60_000
_POINTS_A_RANK = 4


def check(job: Job) -> Estimate:
    settings: schema.Stability = job.settings()
    _require_consistent(job, settings)
    branches = 1
    try:
        defect = job.defect(settings)
        if settings.soliton is not None:
            soliton_plan(settings, defect)
        else:
            modes = linear_modes(defect)
            branches = len(chosen_modes(modes, settings.branch))
            if not job.is_sweep:
                _require_a_point(settings, modes)
    except (InputError, ConvergenceError) as error:
        # In a sweep, this is one failed case of many; unless the sweep leaves the defect alone.
        if not any(
            key.startswith(("defect.", "nonlinearity.", "soliton.")) for key in job.sweep.axes
        ):
            raise InputError(str(error)) from None
    cases, points = len(job.sweep), _points(settings)
    spectra = cases * branches * (points + _SPECTRA_FOR_EVENTS * (points > 1 or job.is_sweep))
    arrays = settings.output.profiles or settings.output.contours or not job.is_sweep
    each = (
        _ROW_BYTES
        + _ARRAY_BYTES * bool(arrays)
        + 64 * len(settings.probe.re if settings.probe else [])
    )
    return Estimate(
        f"{cases} case(s), the first with {branches} branch(es) of {points} point(s)",
        spectra * _SECONDS_A_SPECTRUM,
        memory_bytes=50e6 + 3 * _ROW_BYTES * branches * points,
        disk_bytes=cases * branches * points * each + spectra * _ROW_BYTES / 4,
    )


def inputs(job: Job) -> dict[str, Any]:
    return {}


def compile_kernels() -> None:
    EvansFunction(GapSoliton(0.0, 1.0))(1j)
    linear_modes(EvenDefect(1.0, 1.0))


def compute(run: Run, team: Team, cases: range) -> None:
    todo = array("q", np.setdiff1d(cases, run.finished).astype(np.int64).tobytes())
    width = max(_points(run.job.settings()) // _POINTS_A_RANK, 1)
    team.map(
        todo,
        lambda case, team: _case(run, case, team),
        width,
        run.progress("cases") if run.job.is_sweep else None,
    )


def failures(results: Results) -> int:
    tables = results._tables
    count = 0 if results.sweep else tables.length("beyond_end")  # in a map, branches do end
    failed = tables.counts("cases", "failure")
    count += failed.total() - failed[""] - failed[NO_MODES]
    return count + tables.counts("points", "verdict")["unresolved"]


def _points(settings: schema.Stability) -> int:
    if settings.soliton is not None:
        return len(settings.soliton.deltas)
    return len(settings.branch.norms or []) or settings.branch.count


def _require_consistent(job: Job, settings: schema.Stability) -> None:
    if settings.soliton is None and settings.defect is None:
        raise InputError("the job needs a [defect] or a [soliton] table")
    if settings.soliton is not None and "branch" in job.sweep.base:
        raise InputError("give [soliton] or [branch], not both")
    if settings.soliton is not None and not isinstance(settings.defect, schema.Uniform | None):
        raise InputError('gap solitons need no [defect], or family = "uniform"')
    search_of(settings.evans)
    if settings.probe is not None:
        probe_method(settings.probe)


def _require_a_point(settings: schema.Stability, modes: list[LinearMode]) -> None:
    misses, wanted = [], settings.branch
    settings = replace(settings, branch=replace(wanted, norms=[min(wanted.norms or [1e-3])]))
    for index in chosen_modes(modes, settings.branch):
        for plan in mode_plans(settings, modes, index):
            if plan.places or plan.stalled:
                return
            misses += plan.beyond_end
    raise InputError(misses[0]["reason"])


def _case(run: Run, case: int, team: Team) -> None:
    settings: schema.Stability = run.job.settings(case)

    def begin() -> tuple[Defect | None, list[LinearMode], list[int], Piece]:
        defect, modes, chosen, row = None, [], [], {}
        try:
            defect = run.job.defect(settings)
            row = {"defect": json.dumps(defect.describe()), "kappa_inf": defect.kappa_inf}
            modes = linear_modes(defect) if settings.soliton is None else []
            chosen = chosen_modes(modes, settings.branch) if settings.soliton is None else [-1]
        except (InputError, ConvergenceError) as error:
            row["failure"] = str(error)
        linear = [vars(mode) | {"embedded": len(mode.embedded)} for mode in modes]
        piece = layout.rows("cases", [row], case=case) | layout.rows(
            "linear_modes", linear, case=case
        )
        piece |= layout.swept("cases", run.job.sweep.values(case))
        run.journal.draft((case, -1, 0, 0), piece)
        return defect, modes, chosen, piece

    defect, modes, chosen, head = team.once(begin)

    def plans_of(index: int) -> list[Plan]:
        assert defect is not None
        plans = (
            [soliton_plan(settings, defect)]
            if index < 0
            else list(mode_plans(settings, modes, index))
        )
        for plan in plans:
            run.journal.draft((case, plan.row["branch"], 0, 0), heading(plan, case))
        return plans

    def follow(index: int, team: Team) -> dict[int, Piece] | str:
        try:
            plans = team.once(lambda: plans_of(index))
        except (InputError, ConvergenceError) as error:
            return str(error)
        pieces = {}
        for plan in plans:
            branch = plan.row["branch"]
            examiner = Examiner(plan.curve, settings, run.journal, case, branch, run.job.is_sweep)
            progress = None if run.job.is_sweep else run.progress(f"spectra of branch {branch}")
            pieces[branch] = survey(plan, examiner, team, progress)
        return pieces

    outcomes = team.map(chosen, follow, width=max(_points(settings) // _POINTS_A_RANK, 2))
    pieces = {
        branch: piece
        for found in outcomes
        if isinstance(found, dict)
        for branch, piece in found.items()
    }
    for failure in [outcome for outcome in outcomes if isinstance(outcome, str)][:1]:
        head["cases/failure"] = np.array([failure.encode()])
    team.once(
        lambda: run.journal.finish(
            case, layout.joined([head, *(pieces[b] for b in sorted(pieces))])
        )
    )
    run.journal.drop_drafts()

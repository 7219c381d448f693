"""The cases of a job, their branches, and the points on each."""

from array import array
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.plans import Plan
from parnlcme.bifurcation.survey import survey
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.parallel.team import Team
from parnlcme.storage.layout import Piece, joined
from parnlcme.studies.stability import keys, rows
from parnlcme.studies.stability.examiner import Examiner
from parnlcme.studies.stability.subjects import (
    NoModesError,
    Subject,
    points_asked,
    scrutiny_of,
    subject_of,
    wanted_of,
)
from parnlcme.studies.study import Run

_POINTS_A_RANK = 4


def compute(run: Run, team: Team, cases: range) -> None:
    todo = array("q", np.setdiff1d(cases, run.finished).astype(np.int64).tobytes())
    team.map(
        todo,
        partial(_attempt, run),
        max(points_asked(run.job.settings()) // _POINTS_A_RANK, 1),
        run.progress("cases") if run.job.is_sweep else None,
    )


def _attempt(run: Run, case: int, team: Team) -> None:
    def failed(reason: str) -> Piece:
        return rows.CASES.piece([rows.Case(failure=reason)], case, sweep=run.job.sweep.values(case))

    run.attempt(team, lambda: _Case(run, case).compute(team), failed, case)


class _Head(NamedTuple):
    row: rows.Case
    subject: Subject | None
    modes: list[rows.Mode]
    chosen: list[int]


class _Followed(NamedTuple):
    pieces: dict[int, Piece]  # by branch
    failure: str = ""


class _Case:
    def __init__(self, run: Run, number: int) -> None:
        self.run, self.number = run, number
        self.settings: keys.Stability = run.job.settings(number)

    def compute(self, team: Team) -> None:
        head = team.once(self._begin)
        followed = team.map(
            head.chosen,
            lambda index, team: self._follow(head, index, team),
            max(points_asked(self.settings) // _POINTS_A_RANK, 2),
        )
        failure = next((found.failure for found in followed if found.failure), head.row.failure)
        head = head._replace(row=replace(head.row, failure=failure))
        pieces = {branch: piece for found in followed for branch, piece in found.pieces.items()}
        parts = [self._piece(head), *(pieces[branch] for branch in sorted(pieces))]
        self.run.finish(team, self.number, joined(parts))

    def _begin(self) -> _Head:
        row = rows.Case()
        try:
            subject = subject_of(self.run.job, self.settings)
            row = subject.row()
            if self.settings.output.profiles or len(self.run.job.sweep) <= rows.FEW_CASES:
                piece = rows.GRATINGS.piece_of_arrays(subject.sampled(), self.number)
                self.run.journal.keep((self.number, -2, 0, 0), piece)
            chosen, warning = subject.choose()
            head = _Head(replace(row, warning=warning), subject, subject.modes(), chosen)
        except (InputError, ConvergenceError) as error:
            row = replace(row, failure=str(error), no_modes=isinstance(error, NoModesError))
            head = _Head(row, None, [], [])
        self.run.journal.draft((self.number, -1, 0, 0), self._piece(head))
        return head

    def _piece(self, head: _Head) -> Piece:
        swept = self.run.job.sweep.values(self.number)
        piece = rows.CASES.piece([head.row], self.number, sweep=swept)
        return piece | rows.LINEAR_MODES.piece(head.modes, self.number)

    def _follow(self, head: _Head, index: int, team: Team) -> _Followed:
        def plan_all() -> dict[int, Plan]:
            assert head.subject is not None
            plans = {
                max(index, 0) + plan.outline.fork * len(head.modes): plan
                for plan in head.subject.plans(index, wanted_of(self.settings))
            }
            for branch, plan in plans.items():
                piece = rows.outline_piece(plan.outline, self.number, branch, index)
                self.run.journal.draft((self.number, branch, 0, 0), piece)
            return plans

        try:
            plans = team.once(plan_all)
        except (InputError, ConvergenceError) as error:
            return _Followed({}, str(error))
        pieces = {}
        for branch, plan in plans.items():
            examiner = Examiner(self.run, team, self.settings, plan.curve, self.number, branch)
            found = survey(plan, scrutiny_of(self.run.job, self.settings, plan), examiner)
            pieces[branch] = rows.survey_piece(found, self.number, branch, index)
        return _Followed(pieces)

"""The cases of a job, their branches, and the points on each."""

import json
from array import array
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parnlcme.errors import ConvergenceError, InputError
from parnlcme.model.defect import Defect
from parnlcme.parallel.stopping import check_stop
from parnlcme.parallel.team import Team
from parnlcme.stability.plans import Plan
from parnlcme.stability.survey import Scrutiny, survey
from parnlcme.storage.layout import Piece, joined
from parnlcme.studies.stability import keys, rows
from parnlcme.studies.stability.examiner import Examiner
from parnlcme.studies.stability.subjects import (
    NoModesError,
    Subject,
    points_asked,
    subject_of,
    wanted_of,
)
from parnlcme.studies.study import Run

_POINTS_A_RANK = 4


def compute(run: Run, team: Team, cases: range) -> None:
    todo = array("q", np.setdiff1d(cases, run.finished).astype(np.int64).tobytes())
    team.map(
        todo,
        lambda case, team: _Case(run, case).compute(team),
        max(points_asked(run.job.settings()) // _POINTS_A_RANK, 1),
        run.progress("cases") if run.job.is_sweep else None,
    )


def _sampled(defect: Defect) -> rows.GratingValues:
    """For a picture: the defect and a few lengths 1 / kappa_inf around it, with sharp jumps."""
    z = np.union1d(np.linspace(*defect.support, 2001), defect.landmarks)
    depth, margin = defect.depth(z), 4 / defect.kappa_inf
    core = np.append(z[depth >= 0.01 * depth.max()], defect.jumps)
    marks = z[(z >= core.min()) & (z <= core.max())]
    z = np.linspace(core.min() - margin, core.max() + margin, 301)
    sides = np.add.outer(defect.jumps, [-1e-9, 1e-9]).ravel()
    z = np.union1d(z, [*marks[:: len(marks) // 500 + 1], *sides])
    return rows.GratingValues(z, defect.kappa(z), defect.potential(z))


class _Followed(NamedTuple):
    pieces: dict[int, Piece]  # by branch
    failure: str = ""


class _Case:
    def __init__(self, run: Run, number: int) -> None:
        self.run, self.number = run, number
        self.settings: keys.Stability = run.job.settings(number)

    def compute(self, team: Team) -> None:
        row, subject = team.once(self._begin)
        followed = []
        if subject is not None:
            width = max(points_asked(self.settings) // _POINTS_A_RANK, 2)
            followed = team.map(
                subject.chosen, lambda i, team: self._follow(subject, i, team), width
            )
        row = replace(row, failure=next((f.failure for f in followed if f.failure), row.failure))
        pieces = {branch: piece for found in followed for branch, piece in found.pieces.items()}
        parts = [self._head(row, subject), *(pieces[branch] for branch in sorted(pieces))]
        team.once(lambda: self.run.journal.finish(self.number, joined(parts)))
        self.run.journal.drop_drafts()

    def _begin(self) -> tuple[rows.Case, Subject | None]:
        row, subject = rows.Case(), None
        try:
            defect = self.run.job.defect(self.settings)
            row = rows.Case(json.dumps(defect.describe()), defect.kappa_inf)
            subject = subject_of(defect, self.settings)
            row = replace(row, warning=subject.warning)
            if self.settings.output.profiles or len(self.run.job.sweep) <= rows.FEW_CASES:
                piece = rows.GRATINGS.piece_of_arrays(_sampled(defect), self.number)
                self.run.journal.keep((self.number, -2, 0, 0), piece)
        except (InputError, ConvergenceError) as error:
            row = replace(row, failure=str(error), no_modes=isinstance(error, NoModesError))
        self.run.journal.draft((self.number, -1, 0, 0), self._head(row, subject))
        return row, subject

    def _head(self, row: rows.Case, subject: Subject | None) -> Piece:
        piece = rows.CASES.piece([row], self.number, sweep=self.run.job.sweep.values(self.number))
        return piece | rows.LINEAR_MODES.piece(subject.modes if subject else [], self.number)

    def _follow(self, subject: Subject, index: int, team: Team) -> _Followed:
        def plan_all() -> dict[int, Plan]:
            plans = {
                max(index, 0) + plan.outline.fork * len(subject.modes): plan
                for plan in subject.plans(index, wanted_of(self.settings))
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
            found = survey(plan, self._scrutiny(plan), examiner)
            pieces[branch] = rows.survey_piece(found, self.number, branch, index)
        return _Followed(pieces)

    def _scrutiny(self, plan: Plan) -> Scrutiny:
        asked, in_sweep = self.settings.events, self.run.job.is_sweep
        several = len(plan.places) > 1 or self.settings.branch.norms is None or in_sweep
        return Scrutiny(
            several if asked.locate is None else asked.locate,
            asked.tolerance,
            asked.density,
            not in_sweep if asked.resonances is None else asked.resonances,
            check_stop,
        )

"""What the program calls to check, run, report and draw a stability job."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError
from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.stability.report import caveat, lines
from parnlcme.studies.stability.rows import LAYOUT
from parnlcme.studies.stability.summary import summary
from parnlcme.studies.study import Estimate, Figures, Pick, Run, Study, View

if TYPE_CHECKING:
    from parnlcme.job.reader import Job
    from parnlcme.job.schema import Keys
    from parnlcme.parallel.team import Team


class StabilityStudy(Study):
    layout = LAYOUT

    @property
    def keys(self) -> type["Keys"]:
        from parnlcme.studies.stability.keys import Stability

        return Stability

    def check(self, job: "Job") -> Estimate:
        from parnlcme.studies.stability.check import check

        return check(job)

    def measured(self, job: "Job", rough: Estimate) -> Estimate:
        from parnlcme.studies.stability.pilot import cost

        self.compile_kernels()
        seconds, size = cost(job)
        return replace(rough, core_seconds=seconds, disk_bytes=size)

    def compile_kernels(self) -> None:
        from parnlcme.spectra.warming import compile_kernels

        compile_kernels()

    def compute(self, run: Run, team: "Team", cases: range) -> None:
        from parnlcme.studies.stability.compute import compute

        compute(run, team, cases)

    def failures(self, file: ResultFile) -> int:
        tables = file.tables
        count = 0 if file.header.sweep else tables.length("beyond_end")  # in a map, branches do end
        for cases in tables.blocks("cases", "failure", "no_modes"):
            count += int(np.count_nonzero((cases["failure"] != "") & ~cases["no_modes"]))
        count += tables.counts("points", "limited_by")["unresolved"]
        return count + tables.counts("points", "verdict")["unresolved"]

    def summary(self, file: ResultFile, view: View) -> Json:
        return summary(file, view)

    def lines(self, file: ResultFile, view: View) -> Iterator[str]:
        return lines(file, view)

    def figures(self, file: ResultFile) -> Figures:
        from parnlcme.studies.drawing import footnoted
        from parnlcme.studies.stability.figures.branches import branch_figures
        from parnlcme.studies.stability.figures.maps import map_figures
        from parnlcme.studies.stability.figures.yields import yield_figures

        warning = caveat(file)
        for name, figure in chain(branch_figures(file), map_figures(file), yield_figures(file)):
            yield name, footnoted(figure, warning) if warning else figure

    def saved_fields(self, file: ResultFile, pick: Pick) -> tuple[Reals, Complexes]:
        ids = ["case", "branch", "point"]
        points, profiles = file.tables.read("points", *ids), file.tables.read("profiles")
        if pick.point >= len(points):
            raise InputError(f"{file.path} has only {len(points)} points")
        rows = profiles[profiles[ids] == points[pick.point]]
        if not len(rows):
            raise InputError(f"{file.path} has no profile of point {pick.point}")
        return rows["z"], np.array([rows["forward"], rows["backward"]])


STUDY = StabilityStudy()

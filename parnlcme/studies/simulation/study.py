"""What the runner, the reader and the plots ask of the simulation study."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.storage.header import Header
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.records import Key
from parnlcme.studies.simulation.rows import LAYOUT
from parnlcme.studies.study import Estimate, Figures, Pick, Run, Study, View

if TYPE_CHECKING:
    from parnlcme.job.reader import Job
    from parnlcme.job.schema import Keys
    from parnlcme.parallel.team import Team


class SimulationStudy(Study):
    layout = LAYOUT

    @property
    def keys(self) -> type["Keys"]:
        from parnlcme.studies.simulation.keys import Simulation

        return Simulation

    def check(self, job: "Job") -> Estimate:
        from parnlcme.studies.simulation.check import check

        return check(job)

    def inputs(self, job: "Job") -> dict[str, str]:
        from parnlcme.studies.simulation.starts import profile_digests

        return profile_digests(job)

    def resumed(self, job: "Job", begun: Header) -> "Job":
        """A run keeps its scheme. Before format 3 that was differences; in format 1, of order 6."""
        grid = {"order": 6, "scheme": "differences"} | begun.settings["grid"]
        return job.assigned({f"grid.{key}": grid[key] for key in ("order", "scheme") if grid[key]})

    def missing(self, file: ResultFile, cases: range) -> Iterator[str]:
        settings, read = file.header.settings, file.tables.read
        asked = list(product(cases, range(len(settings["member"]))))
        tables = ["members"]
        if settings["critical_velocity"]:
            tables.append("critical_velocities")
        for table in tables:
            present = set(read(table, "case", "entry").tolist())
            for case, entry in asked:
                if (case, entry) not in present:
                    yield f"the row of {table} for entry {entry} of case {case}"
        members = read("members", "member", "status")
        done = members["member"][members["status"] == "done"]
        yield from (f"the series of member {n}" for n in np.setdiff1d(done, file.members))

    def released_keys(self, saved: list[Key]) -> list[Key] | None:
        """Its chunks, if none is lost. The last stood in one journal with the member's row."""
        chunks = sorted({key for key in saved if key[1] == 0})
        return chunks if [key[2] for key in chunks] == list(range(len(chunks))) else None

    def compile_kernels(self) -> None:
        from parnlcme.studies.simulation.compute import compile_kernels

        compile_kernels()

    def compute(self, run: Run, team: "Team", cases: range) -> None:
        from parnlcme.studies.simulation.compute import compute

        compute(run, team, cases)

    def failures(self, file: ResultFile) -> int:
        statuses = file.tables.counts("members", "status")
        reasons = file.tables.counts("critical_velocities", "reason")
        return statuses.total() - statuses["done"] + reasons.total() - reasons[""]

    def lines(self, file: ResultFile, view: View) -> Iterator[str]:
        from parnlcme.studies.simulation.report import lines

        return lines(file, view)

    def figures(self, file: ResultFile) -> Figures:
        from parnlcme.studies.simulation.figures.devices import fraction_figures
        from parnlcme.studies.simulation.figures.members import capture_figures, member_figures
        from parnlcme.studies.simulation.figures.models import model_figures

        yield from member_figures(file)
        yield from model_figures(file)
        yield from capture_figures(file)
        yield from fraction_figures(file)

    def saved_fields(self, file: ResultFile, pick: Pick) -> tuple[Reals, Complexes]:
        series = file.series(pick.member)
        times = series["snapshot_time"][()]
        index = len(times) - 1 if pick.time is None else int(np.argmin(np.abs(times - pick.time)))
        return series["z"][()], series["field"][index]


STUDY = SimulationStudy()

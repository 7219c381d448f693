"""What the program calls to check, run, report and draw a transmission job."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from parnlcme.storage.layout import Json
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.study import Estimate, Figures, Run, Study, View
from parnlcme.studies.transmission import rows
from parnlcme.studies.transmission.report import lines
from parnlcme.studies.transmission.touchstone import write_all

if TYPE_CHECKING:
    from parnlcme.job.reader import Job
    from parnlcme.job.schema import Keys
    from parnlcme.parallel.team import Team

# An unresolved stretch within this share of the power is only the error of an event.
_SLIVER = 0.01


class TransmissionStudy(Study):
    layout = rows.LAYOUT

    @property
    def keys(self) -> type["Keys"]:
        from parnlcme.studies.transmission.keys import Transmission

        return Transmission

    def check(self, job: "Job") -> Estimate:
        from parnlcme.studies.transmission.check import check

        return check(job)

    def compile_kernels(self) -> None:
        from parnlcme.studies.transmission.check import compile_kernels

        compile_kernels()

    def compute(self, run: Run, team: "Team", cases: range) -> None:
        from parnlcme.studies.transmission.compute import compute

        compute(run, team, cases)

    def failures(self, file: ResultFile) -> int:
        tables = file.tables
        count = tables.counts("states", "verdict")["unresolved"]
        for block in tables.blocks("stretches", "verdict", "input_start", "input_stop"):
            wide = block["input_start"] < (1 - _SLIVER) * block["input_stop"]
            count += int((wide & (block["verdict"] == "unresolved")).sum())
        for column in ("failure", "resonance_failure"):
            count += tables.length("cases") - tables.counts("cases", column)[""]
        return count

    def summary(self, file: ResultFile, view: View) -> Json:
        tables, roots = file.tables, file.tables.plain_groups(rows.EIGENVALUES)
        listed = (
            rows.CASES,
            rows.SPECTRUM,
            rows.RESONANCES,
            rows.STATES,
            rows.EVENTS,
            rows.STRETCHES,
        )
        summary: Json = {table.name: tables.plain(table.name) for table in listed}
        for state in summary["states"]:
            state["eigenvalues"] = roots[state["case"], state["drive"], state["state"]]
        if all(case["resonance_count"] is None for case in summary["cases"]):
            summary["resonances"] = None  # not known, which is not the same as none
        return summary

    def lines(self, file: ResultFile, view: View) -> Iterator[str]:
        return lines(file, view)

    def figures(self, file: ResultFile) -> Figures:
        from parnlcme.studies.transmission.figures.cases import file_figures

        return file_figures(file)

    def exports(self, file: ResultFile, folder: Path) -> Iterator[Path]:
        return write_all(file, folder)


STUDY = TransmissionStudy()

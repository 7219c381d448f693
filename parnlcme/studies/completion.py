"""Compute until all the work is in the journals, whole, and only then publish the file."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from parnlcme.errors import StoppedError
from parnlcme.job.convert import leaves
from parnlcme.job.reader import Job
from parnlcme.numerics.progress import Report
from parnlcme.parallel.team import Team
from parnlcme.storage.catalog import LAST, Catalog, LostWorkError, Shelf
from parnlcme.storage.header import Header
from parnlcme.storage.journal import Journal, checkpointed_parts, saving
from parnlcme.storage.lock import Claim, LostClaimError
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.assembly import Assembly, saved_work, writer_for
from parnlcme.studies.registry import layout_of, study_of
from parnlcme.studies.study import Run

_ATTEMPTS = 5  # at making again what was saved and then lost
# A stopped run assembles its partial file only if that is quick. `load` reads the journals anyway.
_QUICK_BYTES, _QUICK_RECORDS = 100_000_000, 5000
_NAMED = 5  # of the missing parts, in a message


class IncompleteError(Exception):
    """A study has left out some of its job. Trying again would not help."""


def lacking(path: Path) -> str:
    """What a file lacks of its own job, in words; empty if nothing."""
    with ResultFile(path, layout_of) as file:
        missing = study_of(file.header.study).missing(file, file.header.cases)
        found = list(islice(missing, _NAMED + 1))
    named = ", ".join(found[:_NAMED])
    return f"{named} and more" if len(found) > _NAMED else named


def other_defaults(ours: Header, theirs: Header) -> dict[str, Any]:
    """Two releases started one job. These are the defaults of ``theirs`` that differ from ours."""
    settings = dict(leaves(ours.settings))
    shown = study_of(ours.study).keys.presentation
    return {
        key: value
        for key, value in leaves(theirs.settings)
        if value not in (None, settings.get(key, value)) and key.partition(".")[0] not in shown
    }


@dataclass
class Completion:
    """One start of a job. If ``run`` returns, the file is complete."""

    job: Job
    team: Team
    claim: Claim
    header: Header
    writer: str
    report: Report
    warn: Report
    clock: dict[str, float] = field(default_factory=dict)

    def run(self) -> None:
        self.clock["compute"] = time.perf_counter()
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._publish(self._compute(), replace(self.header, complete=True))
            except LostWorkError as error:
                self.team.once(self.claim.require)
                if attempt == _ATTEMPTS:
                    raise LostWorkError(f"{error}, in each of {attempt} attempts") from error
                if self.team.leads:
                    self.warn(f"{error}: making it again")

    def _compute(self) -> Shelf:
        team = self.team
        earlier = self._take_over(self._saved(drafts=True))
        journal = self._journal(earlier)
        try:
            run = Run(self.job, journal, earlier.finished, self.report)
            study_of(self.job.study).compute(run, team, self.header.cases)
        except StoppedError as error:
            with suppress(StoppedError):
                team.each(journal.close)
                if not isinstance(error, LostWorkError | LostClaimError):
                    self._publish_partial()
            raise
        self.clock["assemble"] = time.perf_counter()
        team.each(journal.close)
        done = np.concatenate([earlier.finished, *team.each(lambda: journal.finished)])
        saved = self._saved(drafts=False)
        lost = np.setdiff1d(done, saved.finished)
        if len(lost):
            raise LostWorkError(
                f"saved work is lost or damaged in {len(lost)} part(s) of the job, first {lost[0]}"
            )
        return saved.results()

    def _take_over(self, earlier: Catalog) -> Catalog:
        """Finish anew, with their lists, the parts that a release before format 3 has finished."""
        journal, study = self._journal(earlier), study_of(self.job.study)

        def finish_anew() -> int:
            again = 0
            for part, piece in earlier.unlisted():
                keys = study.released_keys([n[:4] for n in earlier.names(part) if n[1] != LAST])
                if keys is not None and journal.rely_on_unlisted(keys):
                    journal.finish(part, piece)
                else:
                    again += 1
            journal.close()
            if again:
                self.warn(f"{again} part(s) that an earlier release finished are computed again")
            return len(journal.finished)

        return self._saved(drafts=True) if self.team.once(finish_anew) else earlier

    def _journal(self, earlier: Catalog) -> Journal:
        token = self.header.token
        checkpointed = self.team.once(lambda: checkpointed_parts(self.claim.folder, token))
        return Journal(self.claim, token, earlier, checkpointed, self.team.size, self.warn)

    def _saved(self, drafts: bool) -> Catalog:
        layout = layout_of(self.job.study)
        return saved_work(self.team, self.claim.folder, self.header.token, layout, drafts)

    def _publish_partial(self) -> None:
        @saving(self.claim.folder)
        def size() -> int:
            return sum(file.stat().st_size for file in self.claim.folder.iterdir())

        if self.team.once(size) < _QUICK_BYTES:
            shelf = self._saved(drafts=True).so_far()
            if len(shelf.entries) < _QUICK_RECORDS:
                self._publish(shelf, self.header)

    def _publish(self, shelf: Shelf, header: Header) -> None:
        def approve(scratch: Path) -> None:
            if header.complete and (missing := lacking(scratch)):
                raise IncompleteError(f"the results lack {missing}, so nothing was published")

        wanted = self.writer if header.complete else "serial"
        header = replace(header, writer=writer_for(self.team, self.claim, wanted, self.warn))
        Assembly(self.team, self.claim, header, self.report, approve).publish(shelf)

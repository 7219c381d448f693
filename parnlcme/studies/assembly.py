"""From the journals of all ranks to the one result file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parnlcme.parallel.team import Team
from parnlcme.storage import writer
from parnlcme.storage.catalog import Catalog, journal_files, scan_files, write_pieces
from parnlcme.storage.header import Header
from parnlcme.storage.journal import saving
from parnlcme.storage.layout import Layout
from parnlcme.storage.output import parts_folder, scratch_file


def saved_work(team: Team, folder: Path, header: Header, layout: Layout) -> Catalog:
    files = team.once(lambda: journal_files(folder, header.token, drafts=not header.complete))
    mine = range(team.rank, len(files), team.size)
    return Catalog.of(files, team.each(lambda: scan_files(files, mine)), layout)


def assemble(team: Team, path: Path, header: Header, layout: Layout) -> None:
    """Each rank takes a run of consecutive pieces, whoever computed them."""
    folder, scratch = parts_folder(path), scratch_file(path)
    catalog = saved_work(team, folder, header, layout)
    mine = catalog.share(team.rank, team.size)
    shares = team.each(lambda: writer.measure(mine))
    parallel = team.communicator is not None and writer.has_parallel_hdf5()
    header = replace(header, writer="mpio" if parallel else "serial", ranks=team.size)

    def guarded(work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return saving(path)(lambda: work(*arguments))

    team.once(guarded(writer.lay_out, scratch, header, layout, shares))
    if parallel:
        before = writer.total(shares[: team.rank])
        team.each(lambda: writer.fill(scratch, mine, before, team.communicator))
    else:
        if team.size > 1 and header.sweep and not layout.series:
            # Unpacking a map's many small pieces would keep rank 0 busy while the rest wait.
            files = [folder / f"{rank}.joined" for rank in range(team.size)]
            join = guarded(write_pieces, files[team.rank], team.rank, writer.batches(mine))
            catalog = Catalog(files, np.concatenate(team.each(join)), layout)
        team.once(guarded(writer.fill_alone, scratch, catalog))
    team.once(guarded(writer.publish, scratch, path.resolve()))

"""Join the shards of a job array into the file that one run would have written."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from parnlcme.errors import InputError
from parnlcme.storage.header import Header, open_result
from parnlcme.storage.journal import saving
from parnlcme.storage.layout import Layout, Piece
from parnlcme.storage.output import Output, earlier_header
from parnlcme.storage.tables import Tables
from parnlcme.storage.writer import publish, write_alone

_BLOCK_BYTES = 4_000_000


def merge(
    shards: Sequence[Path], path: Path, overwrite: bool, layout_of: Callable[[str], Layout]
) -> None:
    headers = {}
    for shard in shards:
        with open_result(shard) as (_, header):
            headers[shard] = header
    ordered = sorted(headers, key=lambda shard: headers[shard].shard)
    _require_whole_set(ordered, headers)
    if path.resolve() in [shard.resolve() for shard in shards]:
        raise InputError(f"{path} is one of the shards")
    header = replace(headers[ordered[0]], shard=[0, 1], writer="merge", complete=False)
    layout = layout_of(header.study)
    earlier_header(path, header, resume=False, overwrite=overwrite)
    output = Output(path, header, resume=False, overwrite=overwrite)
    try:
        with saving(path):
            write_alone(
                output.scratch, replace(header, complete=True), layout, _Contents(ordered, layout)
            )
            publish(output.scratch, output.path)
    finally:
        output.close(keep_parts=False)


def _require_whole_set(shards: list[Path], headers: dict[Path, Header]) -> None:
    first = headers[shards[0]]
    for shard in shards:
        if difference := headers[shard].difference(first):
            raise InputError(f"{shard} and {shards[0]} belong to different jobs: {difference}")
        if headers[shard].shard[1] != first.shard[1]:
            raise InputError(f"{shard} and {shards[0]} divide the job in different ways")
        if not headers[shard].complete:
            raise InputError(f"{shard} is partial: finish it with --resume")
    present = [headers[shard].shard[0] for shard in shards]
    for index in range(first.shard[1]):
        if present.count(index) != 1:
            fault = "is given twice" if index in present else "is missing"
            raise InputError(f"shard {index}/{first.shard[1]} {fault}")


@dataclass(frozen=True)
class _Contents:
    shards: list[Path]
    layout: Layout

    def __iter__(self) -> Iterator[Piece]:
        for shard in self.shards:
            with open_result(shard) as (file, header):
                tables = Tables(file, self.layout, list(header.sweep))
                for name in self.layout.tables:
                    yield from tables.pieces(name)
                for group in file.get("series", {}).values():
                    for dataset in group.values():
                        step = max(1, _BLOCK_BYTES * len(dataset) // max(dataset.nbytes, 1))
                        for start in range(0, max(len(dataset), 1), step):
                            yield {dataset.name[1:]: dataset[start : start + step]}

"""Join the shards of a job array into the file that one run would have written."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from parnlcme.errors import InputError
from parnlcme.parallel.stopping import check_stop
from parnlcme.parallel.team import Team
from parnlcme.storage.catalog import Shelf, write_pieces
from parnlcme.storage.header import Header, open_result
from parnlcme.storage.journal import saving
from parnlcme.storage.layout import FORMAT_VERSION, Piece
from parnlcme.storage.output import Output, earlier_header
from parnlcme.storage.plan import BATCH_BYTES, SERIES
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.assembly import Assembly
from parnlcme.studies.completion import lacking, other_defaults
from parnlcme.studies.registry import layout_of


class NotReadyError(InputError):
    """A shard is not there yet, or not finished."""


def merge(shards: Sequence[Path], path: Path, overwrite: bool, again: bool = False) -> None:
    """With ``again``, ``path`` may be a complete merge of these same shards, which then stays."""
    headers = {}
    for shard in shards:
        with open_result(shard) as (_, header):
            headers[shard] = header
    ordered = sorted(headers, key=lambda shard: headers[shard].shard)
    _require_whole_set(ordered, headers)
    if path.resolve() in [shard.resolve() for shard in shards]:
        raise InputError(f"{path} is one of the shards")
    tokens = "".join(headers[shard].token for shard in ordered)
    header = replace(
        headers[ordered[0]],
        shard=[0, 1],
        token=hashlib.sha256(tokens.encode()).hexdigest()[:8],
        complete=False,
        writer="merge",
        warnings=list(dict.fromkeys(_warnings([headers[shard] for shard in ordered]))),
        format_version=FORMAT_VERSION,
    )
    resume = not overwrite and _was_begun(path, header.token, again)
    if not (resume or overwrite) and path.is_file():
        raise InputError(f"{path} exists: remove it, or replace it by merge --overwrite")
    earlier_header(path, header, resume, overwrite)
    output = Output(path, header, resume, overwrite)
    try:
        if not output.header.complete:
            copy = output.claim.folder / "shards.joined"
            with saving(path):
                entries = write_pieces(copy, 0, _until_stopped(ordered))
            assembly = Assembly(Team(), output.claim, replace(header, complete=True))
            assembly.publish(Shelf([copy], entries, layout_of(header.study)))
    except BaseException:
        if output.claim.holds() and _was_begun(path, header.token, or_finished=False):
            output.claim.output.unlink()  # it holds nothing, and would be in the way
        raise
    finally:
        output.close(keep_parts=False)


def _warnings(headers: list[Header]) -> Iterator[str]:
    for header in headers:
        yield from header.warnings
        for key, value in other_defaults(headers[0], header).items():
            yield f"some shards were begun by a release in which {key} is {value!r}"


def _was_begun(path: Path, token: str, or_finished: bool) -> bool:
    try:
        with open_result(path) as (_, header):
            return header.token == token and (or_finished or not header.complete)
    except InputError:
        return False


def _require_whole_set(shards: list[Path], headers: dict[Path, Header]) -> None:
    first = headers[shards[0]]
    for shard in shards:
        if difference := headers[shard].difference(first):
            raise InputError(f"{shard} and {shards[0]} belong to different jobs: {difference}")
        if headers[shard].shard[1] != first.shard[1]:
            raise InputError(f"{shard} and {shards[0]} divide the job in different ways")
    present = [headers[shard].shard[0] for shard in shards]
    for index, count in Counter(present).items():
        if count > 1:
            raise InputError(f"shard {index}/{first.shard[1]} is given twice")
    for shard in shards:
        if not headers[shard].complete:
            raise NotReadyError(f"{shard} is partial: finish it with --resume")
    for index in range(first.shard[1]):
        if index not in present:
            raise NotReadyError(f"shard {index}/{first.shard[1]} is missing")
    for shard in shards:
        if missing := lacking(shard):
            raise InputError(f"{shard} is marked complete, but lacks {missing}: run it again")


def _until_stopped(shards: list[Path]) -> Iterator[Piece]:
    for shard in shards:
        for piece in _pieces(shard):
            check_stop()
            yield piece


def _pieces(shard: Path) -> Iterator[Piece]:
    with ResultFile(shard, layout_of) as file:
        try:
            for name in file.layout.tables:
                yield from file.tables.pieces(name)
            for member in file.members:
                yield from _series(member, file.series(member))
        except (OSError, RuntimeError, KeyError) as error:
            raise InputError(f"{shard} is damaged: {error}") from None


def _series(member: int, datasets: Mapping[str, Any]) -> Iterator[Piece]:
    """A small member in one piece."""
    count = sum(dataset.nbytes for dataset in datasets.values()) // BATCH_BYTES + 1
    for index in range(count):
        yield {
            f"{SERIES}{member}/{name}": d[len(d) * index // count : len(d) * (index + 1) // count]
            for name, d in datasets.items()
        }

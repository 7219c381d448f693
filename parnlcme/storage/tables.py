"""Read the tables of an open file: whole, or in blocks that keep a large map out of memory."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from parnlcme.storage.layout import BLOCK_ROWS, TABLES


@dataclass(frozen=True)
class Tables:
    file: h5py.File
    study: str

    def length(self, name: str) -> int:
        return len(self.file[name]["row"])

    def read(self, name: str, *columns: str, rows: slice = slice(None)) -> NDArray[Any]:
        group, layout = self.file[name], TABLES[self.study][name]
        arrays = {}
        for column in columns or [column for column in group if column != "row"]:
            values = group[column][rows]
            if values.dtype.kind == "S":
                values = _decoded(values)
            elif column in layout and layout[column].kind is bool:
                values = values.astype(bool)
            arrays[column] = values
        table = np.empty(len(values), [(column, a.dtype) for column, a in arrays.items()])
        for column, values in arrays.items():
            table[column] = values
        return table

    def blocks(self, name: str, *columns: str, overlap: int = 0) -> Iterator[NDArray[Any]]:
        """Each block ends with the first ``overlap`` rows of the next."""
        for start in range(0, self.length(name), BLOCK_ROWS):
            yield self.read(name, *columns, rows=slice(start, start + BLOCK_ROWS + overlap))

    def counts(self, name: str, column: str) -> Counter[str]:
        """How often each text occurs."""
        texts, counts = self.file[name][column], Counter[str]()
        for start in range(0, len(texts), BLOCK_ROWS):
            for text, length in zip(*_runs(texts[start : start + BLOCK_ROWS]), strict=True):
                counts[text] += length
        return counts


def _runs(texts: NDArray[np.bytes_]) -> tuple[list[str], list[int]]:
    """Runs of equal texts, and their lengths: a map has millions of rows, and few texts."""
    starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1])[: len(texts)])
    lengths = np.diff(starts, append=len(texts))
    return [text.decode() for text in texts[starts].tolist()], lengths.tolist()


def _decoded(texts: NDArray[np.bytes_]) -> NDArray[Any]:
    runs, lengths = _runs(texts)
    return np.repeat(np.array(runs, object), np.array(lengths, int))

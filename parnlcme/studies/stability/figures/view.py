"""The rows of one branch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.api.text import denoised
from parnlcme.storage.reader import ResultFile
from parnlcme.storage.tables import Tables
from parnlcme.studies.text import units_of


@dataclass(frozen=True)
class BranchView:
    tables: Tables
    units: Mapping[str, float]
    case: int
    branch: int
    read: dict[str, NDArray[Any]] = field(default_factory=dict)  # whole tables, shared by views

    def __getitem__(self, table: str) -> NDArray[Any]:
        if table not in self.read:
            self.read[table] = self.tables.read(table)
        rows = self.read[table]
        return rows[(rows["case"] == self.case) & (rows["branch"] == self.branch)]

    @property
    def name(self) -> str:
        (row,) = self["branches"]
        if row["mode"] < 0:
            return f"gap solitons, v = {row['velocity']:g}"
        origin = f"from ω = {denoised(row['linear_frequency']):.4g}"
        return f"fork {row['fork']} of the branch {origin}" if row["fork"] else f"branch {origin}"

    @property
    def of_device(self) -> bool:
        return bool((self["points"]["limited_by"] != "").any())

    def samples(self) -> NDArray[Any]:
        """Those that have a wave."""
        samples = self["samples"]
        return samples[np.isfinite(samples["norm"] + samples["frequency"])]

    def curve(self) -> tuple[NDArray[Any], list[tuple[int, NDArray[Any], NDArray[Any]]]]:
        """The resolved samples, and for each track its number, its samples and its beta."""
        samples, tracks = self["samples"], self["tracks"]
        if not len(samples):  # an unfinished branch has only its points, which are not yet linked
            points, beta = np.sort(self["points"], order="norm"), self["eigenvalues"]
            order = np.argsort(points["point"])
            owners = points[order[np.searchsorted(points["point"][order], beta["point"])]]
            unlinked = -1, owners, beta["re"] + 1j * beta["im"]
            return points[points["verdict"] != "unresolved"], [unlinked]
        parts = {
            int(track): tracks[tracks["track"] == track] for track in np.unique(tracks["track"])
        }
        paths = [
            (track, samples[rows["sample"]], rows["re"] + 1j * rows["im"])
            for track, rows in parts.items()
        ]
        return samples[samples["verdict"] != "unresolved"], paths


def branches_of(file: ResultFile, case: int = 0) -> list[BranchView]:
    rows = file.tables.read("branches", "case", "branch")
    read: dict[str, NDArray[Any]] = {}
    return [
        BranchView(file.tables, units_of(file.header, case), case, int(branch), read)
        for branch in rows["branch"][rows["case"] == case]
    ]

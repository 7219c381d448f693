"""What a result file says about itself, in the attributes of its root."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parnlcme.errors import InputError
from parnlcme.storage.layout import FORMAT, FORMAT_VERSION


@dataclass(frozen=True)
class Header:
    """Dictionaries and lists are stored as JSON text."""

    study: str
    job: str  # its text
    settings: dict[str, Any]  # of the first case, with every default
    sweep: dict[str, list[float]]
    identity: dict[str, Any]  # what --resume and merge compare
    versions: dict[str, str]
    units: dict[str, float]  # SI values of the scaled units, if the job has them
    shard: list[int]  # this one's index, and how many there are
    token: str  # names this file's journals
    complete: bool = False
    writer: str = "serial"
    ranks: int = 1
    warnings: list[str] = field(default_factory=list)
    format_version: int = FORMAT_VERSION  # as read; a file is always written in the newest
    inputs: dict[str, bytes] = field(default_factory=dict)  # copies of the tables, as datasets

    def write(self, file: h5py.File) -> None:
        file.attrs["format"], file.attrs["format_version"] = FORMAT, FORMAT_VERSION
        for name, value in vars(self).items():
            if name not in ("inputs", "format_version"):
                file.attrs[name] = _as_attribute(value)
        for index, (name, data) in enumerate(self.inputs.items()):
            copy = file.create_dataset(f"inputs/{index}", data=np.frombuffer(data, np.uint8))
            copy.attrs["name"] = name

    @classmethod
    def read(cls, file: h5py.File) -> "Header":
        values: dict[str, Any] = {}
        for item in fields(cls):
            if item.name == "inputs":
                copies = file.get("inputs", {}).values()
                values[item.name] = {copy.attrs["name"]: copy[()].tobytes() for copy in copies}
            elif item.name not in file.attrs:  # newer than the file
                continue
            elif item.type in (str, bool, int):
                values[item.name] = item.type(file.attrs[item.name])
            else:
                values[item.name] = json.loads(file.attrs[item.name])
        return cls(**values)

    @property
    def cases(self) -> range:
        """Of this shard."""
        count = math.prod(map(len, self.sweep.values()))
        index, shards = self.shard
        return range(count * index // shards, count * (index + 1) // shards)

    def as_written(self) -> str:
        return json.dumps(vars(self), default=bytes.hex)

    def setting(self, key: str) -> Any:
        """The value that was in force for a dotted key, given or not; None if there is none."""
        if key in self.identity:
            return self.identity[key]
        value: Any = self.settings
        try:
            for name in key.split("."):
                value = value[name] if isinstance(value, dict) else value[int(name)]
        except (LookupError, TypeError, ValueError):
            return None
        return value

    def difference(self, other: "Header") -> str | None:
        """The first key in which the jobs differ, with both values.

        An identity leaves out the keys at their defaults, which differ between releases.
        """
        for key in self.identity | other.identity:
            ours, theirs = self.setting(key), other.setting(key)
            if ours != theirs:
                ours, theirs = ("not given" if v is None else repr(v) for v in (ours, theirs))
                return f"{key} is {ours} here, but {theirs} there"
        return None


def _as_attribute(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value)
    return np.int8(value) if isinstance(value, bool) else value


@contextmanager
def open_result(path: Path) -> Iterator[tuple[h5py.File, Header]]:
    """Through a Python file, so that HDF5 takes no lock: many cluster file systems have none."""
    try:
        handle = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with handle:
        try:
            file = h5py.File(handle, "r")
        except (OSError, ValueError):
            raise InputError(f"{path} is not an HDF5 file, or is cut short") from None
        with file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is not a parnlcme result")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}: upgrade parnlcme to read it"
                )
            yield file, Header.read(file)

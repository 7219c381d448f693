"""A job file, read and checked, with the tables that it names."""

import hashlib
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from parnlcme.errors import InputError
from parnlcme.job import grating, schema, table
from parnlcme.job.convert import leaves, require_finite_leaves, to_settings
from parnlcme.job.sweep import Sweep
from parnlcme.job.text import decode, read_bytes
from parnlcme.model.defect import Defect
from parnlcme.model.families import UniformGrating

_MAX_BYTES = 20_000_000


@dataclass(frozen=True)
class Job:
    text: str
    folder: Path
    sweep: Sweep
    files: dict[str, bytes] = field(default_factory=dict)  # copies of the tables
    tables: dict[str, table.Samples] = field(default_factory=dict)

    _latest: dict[int, schema.Settings] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> str:
        return self.sweep.base["study"]

    @property
    def is_sweep(self) -> bool:
        return bool(self.sweep.axes)

    def settings(self, case: int = 0) -> Any:
        """A ``schema.Stability`` or a ``schema.Simulation``, as ``study`` says."""
        if case not in self._latest:  # each member of a long list asks for the same
            self._latest.clear()
            self._latest[case] = to_settings(self.sweep.job(self.sweep.values(case)))
        return self._latest[case]

    def assigned(self, values: dict[str, Any]) -> "Job":
        """With these values of dotted keys, wherever the sweep does not set them."""
        return replace(self, sweep=replace(self.sweep, base=self.sweep.job(values)), _latest={})

    def defect(self, settings: schema.Study) -> Defect:
        if settings.defect is None:
            return UniformGrating()
        return grating.build_defect(settings.defect, settings.laboratory, self.tables.__getitem__)

    def identity(self) -> dict[str, Any]:
        """All that the results depend on, by dotted key. Comments and layout do not count."""
        settings = msgspec.to_builtins(self.settings())
        settings.pop("ranking", None)
        identity = {"sweep": " ".join(self.sweep.axes)} | dict(leaves(self.sweep.axes, "sweep"))
        for name, samples in self.tables.items():
            columns = samples.z, samples.kappa, samples.potential
            identity[f"defect.file ({name})"] = digest(*columns)
        return identity | dict(leaves(settings))


def digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def read_job(path: Path) -> Job:
    data = read_bytes(path, _MAX_BYTES)
    try:
        return parse_job(data, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_job(data: bytes, folder: Path) -> Job:
    text = decode(data)
    try:
        raw = tomllib.loads(text + "\n")  # so that an error in the last line has a number
        require_finite_leaves(raw)
        job = Job(text, folder, Sweep.of(raw))
    except RecursionError:
        raise InputError("the job is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    settings, first = job.settings(), job.sweep.values(0)
    for key, axis in job.sweep.axes.items():
        # The schema's limits are intervals, so the extremes and one fraction stand for the axis.
        for value in {min(axis), max(axis), next((v for v in axis if v % 1), axis[0])}:
            try:
                to_settings(job.sweep.job(first | {key: value}))
            except InputError as error:
                raise InputError(f"sweep.{key} = {value}: {error}") from None
    for name in grating.table_files(settings.defect):
        job.files[name] = read_bytes(folder / name, table.MAX_BYTES)
        try:
            job.tables[name] = table.parse_table(job.files[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return job

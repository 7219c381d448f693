"""A job, read and checked, with the tables that it names."""

import hashlib
import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import msgspec

from parnlcme.errors import InputError
from parnlcme.job.context import Context, naming
from parnlcme.job.convert import convert, in_bare_numbers, leaves, require_finite_leaves
from parnlcme.job.declarations import word
from parnlcme.job.device import DeviceKeys
from parnlcme.job.encoding import decode, read_bytes
from parnlcme.job.schema import Keys
from parnlcme.job.sweep import Sweep
from parnlcme.job.syntax import parse_toml
from parnlcme.job.tables import reader as table
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.gratings.families import UniformGrating

if TYPE_CHECKING:
    from parnlcme.model.device import Device

_MAX_BYTES = 20_000_000
_USUAL_STRENGTH = 0.01, 100  # of kappa far away, in scaled units
KeysOf: TypeAlias = Callable[[str], type[Keys]]  # from the name of a study


@dataclass(frozen=True)
class Job:
    text: str
    folder: Path
    keys: type[Keys]
    sweep: Sweep
    path: Path | None = None
    files: dict[str, bytes] = field(default_factory=dict)  # copies of the tables
    tables: dict[str, table.Samples] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    _latest: dict[int, Keys] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> str:
        return self.sweep.base["study"]

    @property
    def is_sweep(self) -> bool:
        return bool(self.sweep.axes)

    def settings(self, case: int = 0) -> Any:
        """An instance of ``keys``."""
        if case not in self._latest:  # each member of a long list asks for the same
            self._latest.clear()
            self._latest[case] = self._settings(self.sweep.values(case))
        return self._latest[case]

    def assigned(self, values: Mapping[str, float]) -> "Job":
        """With these values of dotted keys, wherever the sweep does not set them."""
        return replace(self, sweep=replace(self.sweep, base=self.sweep.job(values)), _latest={})

    def device(self, settings: Keys) -> "Device | None":
        """None for an ideal grating: one without ``[device]``, and without ends of its own."""
        context = self._context(settings)
        defect = _defect(settings, context)
        if settings.device is None and any(defect.kappa_ends):
            return None
        return (settings.device or DeviceKeys()).build(defect, context)

    def defect(self, settings: Keys) -> Defect:
        """The ideal grating, where ``device`` is None. A device must never pass for one."""
        defect = _defect(settings, self._context(settings))
        if settings.device is not None or not any(defect.kappa_ends):
            raise InputError("this needs an ideal grating, which has no [device] and no ends")
        return defect

    def identity(self) -> dict[str, object]:
        """All that the results depend on, by dotted key. Comments and layout do not count."""
        settings = msgspec.to_builtins(self.settings())
        for section in self.keys.presentation:
            settings.pop(section, None)
        identity = {"sweep": " ".join(self.sweep.axes)} | dict(leaves(self.sweep.axes, "sweep"))
        identity |= {f"sweep.{key} (unit)": unit for key, unit in self.sweep.units.items()}
        # Saying that a table is scaled changes nothing.
        given = {k: v for k, v in leaves(settings) if not (k.endswith(".unit") and v == "scaled")}
        for name, samples in self.tables.items():
            # Nor does a unit in a header, if the job gives it too.
            units = [h.stated for h in samples.headings.values() if h.stated not in given.values()]
            identity[f"defect.file ({name})"] = digest(*samples.columns) + "".join(units)
        return identity | given

    def named_in_errors(self) -> AbstractContextManager[None]:
        return naming(self.path)

    def _settings(self, values: Mapping[str, float]) -> Keys:
        raw = self.sweep.job(values)
        return convert(in_bare_numbers(raw, self.keys) if self._has_units else raw, self.keys)

    @cached_property
    def _has_units(self) -> bool:
        """Cases differ only in their numbers, and most jobs need no search for units."""
        raw = self.sweep.job(self.sweep.values(0))
        return in_bare_numbers(raw, self.keys) != raw

    def _context(self, settings: Keys) -> Context:
        context = Context(settings.laboratory, self.tables)
        return replace(context, ends=settings.device.ends(context)) if settings.device else context


def _defect(settings: Keys, context: Context) -> Defect:
    return settings.defect.build(context) if settings.defect else UniformGrating()


def _warnings(job: Job) -> list[str]:
    """About the grating of the first case. Its errors are left to the study."""
    settings = job.settings()
    context = job._context(settings)
    with suppress(InputError):
        strength = abs(_defect(settings, context).kappa_ends[1])
        if strength and not _USUAL_STRENGTH[0] <= strength <= _USUAL_STRENGTH[1]:
            context.warnings.append(
                f"far from the defect, kappa is {strength:.3g} in scaled units, where it is "
                "usually near 1; if it is an index modulation or in 1/m, give its unit and "
                "[laboratory]"
            )
        if settings.device and settings.device.apodization:
            settings.device.apodization.build(context)
    return list(dict.fromkeys(context.warnings))


def digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def read_job(path: Path, keys_of: KeysOf) -> Job:
    data = read_bytes(path, _MAX_BYTES)
    with naming(path):
        return replace(parse_job(data, path.parent, keys_of), path=path)


def job_of_dict(raw: Mapping[str, Any], keys_of: KeysOf) -> Job:
    """By way of its TOML text, which the result file keeps like any other job's."""
    import tomli_w

    return parse_job(tomli_w.dumps(_plain(raw, "")).encode(), Path(), keys_of)


def _plain(value: Any, key: str) -> Any:
    """As TOML holds it: None leaves a key out, and arrays and paths become lists and text."""
    if isinstance(value, Mapping):
        given = {str(name): item for name, item in value.items() if item is not None}
        return {name: _plain(item, f"{key}.{name}") for name, item in given.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_plain(item, key) for item in value]
    if not isinstance(value, str | int | float | os.PathLike):
        raise InputError(f"{key[1:]}: a job holds numbers and text, not a {type(value).__name__}")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def parse_job(data: bytes, folder: Path, keys_of: KeysOf) -> Job:
    text = decode(data)
    try:
        raw = parse_toml(text)
        require_finite_leaves(raw)
        if "study" not in raw:
            raise InputError("the key 'study' is missing")
        raw["study"] = word(raw["study"])
        keys = keys_of(str(raw["study"]))
        job = Job(text, folder, keys, Sweep.of(raw, keys))
        settings, first = job.settings(), job.sweep.values(0)
    except RecursionError:
        raise InputError("the job is nested too deeply") from None
    for key, axis in job.sweep.axes.items():
        # The schema's limits are intervals, so the extremes and one fraction stand for the axis.
        fraction = next((value for value in axis if value % 1), axis[0])
        for value in {min(axis), max(axis), fraction}:
            with naming(f"sweep.{key} = {value} {job.sweep.units.get(key, '')}".strip()):
                job._settings(first | {key: value})
    for name in dict.fromkeys(settings.files()):
        job.files[name] = read_bytes(folder / name, table.MAX_BYTES)
        with naming(name):
            job.tables[name] = table.parse_table(job.files[name])
    job.warnings.extend(_warnings(job))
    return job

"""The tables and series of a simulation result."""

from dataclasses import dataclass
from math import nan
from typing import Annotated

from parnlcme.dynamics.records import Findings
from parnlcme.storage.layout import AsJson, Layout, Series, Table
from parnlcme.studies.internal_errors import INTERNAL_ERRORS

Entry = Annotated[int, "index of its [[member]] in the job"]


@dataclass(frozen=True, kw_only=True)
class Label:
    member: Annotated[int, "its number under series"]
    entry: Entry
    name: Annotated[str, "the job's label"]
    defect: Annotated[str, "family and scaled parameters, as JSON", AsJson] = ""
    device: Annotated[str, "its scaled keys, as JSON", AsJson] = ""
    drive: Annotated[str, "its scaled keys, as JSON", AsJson] = ""
    velocity: Annotated[float, "of its one soliton"] = nan
    delta: Annotated[float, "of its one soliton"] = nan


@dataclass(frozen=True, kw_only=True)
class MemberRow(Findings, Label):
    pass


@dataclass(frozen=True)
class Threshold:
    entry: Entry
    delta: Annotated[float, "of the soliton"]
    low: Annotated[float, "fastest speed found below the slowest transmitted one"]
    high: Annotated[float, "slowest transmitted speed"]
    reason: Annotated[str, "why the bracket is missing or wider than asked; else empty"]


MEMBERS = Table("members", MemberRow, swept=True)
CRITICAL_VELOCITIES = Table("critical_velocities", Threshold, swept=True)

SERIES = {
    "time": Series(("time",), "T of the diagnostics"),
    "snapshot_time": Series(("snapshot_time",), "T of the snapshots"),
    "z": Series(("z",), "Z, without the layers"),
    "mode": Series(("mode",), "frequency of each linear mode"),
    "component": Series(("component",), "1 for E+ and -1 for E-; 0 for the NLS field"),
    "intensity": Series(("time",), "in the domain: the energy that is stored"),
    "hamiltonian": Series(("time",), "in the domain"),
    "flux_left": Series(("time",), "intensity that has left through the left end so far"),
    "flux_right": Series(("time",), "the same through the right end"),
    "absorbed": Series(("time",), "in a device: intensity lost to both kinds of loss so far"),
    "absorbed_two_photon": Series(("time",), "the part of that which is two-photon absorption"),
    "entered": Series(("time",), "in a device with ends: intensity that a drive has sent in"),
    "input_power": Series(("time",), "abs(E+)^2 at its left end"),
    "output_power": Series(("time",), "abs(E+)^2 at its right end"),
    "reflected_power": Series(("time",), "abs(E-)^2 at its left end"),
    "centre": Series(("time",), "of mass"),
    "trapped": Series(("time",), "intensity in the trap"),
    "deviation": Series(("time",), "L2 distance from the dominant wave, up to its symmetries"),
    "projection": Series(("time", "mode"), "on each linear mode of unit norm"),
    "final_intensity": Series(("mode",), "of each mode as T grows; amplitude equations only"),
    "field": Series(("snapshot_time", "component", "z"), "the snapshots"),
}
LAYOUT = Layout(MEMBERS, CRITICAL_VELOCITIES, INTERNAL_ERRORS, series=SERIES)

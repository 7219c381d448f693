"""The tables of a transmission result, and the way of its records into them and back.

Columns in SI units are NaN without a laboratory.
"""

import json
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import numpy as np

from parnlcme.arrays import NullAt, Reals
from parnlcme.bifurcation import driven_records as records
from parnlcme.bifurcation.driven_records import UNSCALED, Driven, DrivenEvent, DrivenState
from parnlcme.bifurcation.records import Error
from parnlcme.model.units import Scales
from parnlcme.storage.layout import CASE, AsJson, Column, Layout, Piece, Table
from parnlcme.storage.tables import Tables
from parnlcme.studies.internal_errors import INTERNAL_ERRORS

if TYPE_CHECKING:
    from parnlcme.linear.poles import Pole
    from parnlcme.linear.response_record import Response

DRIVE = CASE, Column("drive", "driven frequency within the case")
STATE = *DRIVE, Column("state", "state at that frequency, by input and then by output")
Wavelength = Annotated[float, "in vacuum, m"]
InputWatts = Annotated[float, "the input power, W"]


@dataclass(frozen=True)
class Case:
    defect: Annotated[str, "family and scaled parameters, as JSON", AsJson] = ""
    device: Annotated[str, "the scaled keys of the device, as JSON", AsJson] = ""
    units: Annotated[str, "SI values of the scaled units, as JSON", AsJson] = ""
    failure: Annotated[str, "why the case could not be computed; empty if it was"] = ""
    resonance_count: Annotated[
        int | None, "checked; -1 if unresolved, or not looked for", NullAt(-1)
    ] = None
    resonance_failure: Annotated[str, "why the resonances are unresolved"] = ""

    @property
    def scales(self) -> Scales:
        return Scales(**json.loads(self.units)) if self.units else UNSCALED


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Of weak light. Phases are those of the envelopes at the ends, for exp(-i frequency T)."""

    frequency: Annotated[float | Reals, "detuning from the Bragg frequency"]
    wavelength: Annotated[float | Reals, "in vacuum, m"]
    transmittance: Annotated[float | Reals, "share of the power that passes, either way"]
    transmittance_db: Annotated[float | Reals, "the same in dB, which never underflows"]
    transmittance_error: Annotated[float | Reals, "its error estimate"]
    transmission_phase: Annotated[float | Reals, "radians"]
    phase_error: Annotated[float | Reals, "its error estimate, and the amplitude's relative one"]
    reflectance: Annotated[float | Reals, "of light from the left"]
    reflectance_error: Annotated[float | Reals, "its error estimate"]
    reflection_phase: Annotated[float | Reals, "radians"]
    back_reflectance: Annotated[float | Reals, "of light from the right"]
    back_reflection_phase: Annotated[float | Reals, "radians"]
    delay: Annotated[float | Reals, "group delay of transmission, from end to end"]
    delay_error: Annotated[float | Reals, "its error estimate"]
    delay_seconds: Annotated[float | Reals, "the same, s"]
    reflection_delay: Annotated[
        float | Reals, "group delay of the reflection; NaN where there is none"
    ]


@dataclass(frozen=True, kw_only=True)
class Resonance:
    frequency: Annotated[float, "real part of the pole"]
    frequency_error: Error
    decay_rate: Annotated[float, "of the amplitude: leakage and loss; also the half width"]
    decay_error: Error
    leakage: Annotated[float, "through the ends; at most 1 / length"]
    centre: Annotated[float, "roughly the Z at which the light is strongest"]
    wavelength: Wavelength
    quality_factor: Annotated[float, "Q: the optical frequency over the full width"]
    lifetime_seconds: Annotated[float, "until the stored energy has fallen to 1/e, s"]


@dataclass(frozen=True, kw_only=True)
class StateRow(DrivenState):
    wavelength: Wavelength
    input_watts: InputWatts
    output_watts: Annotated[float, "the output power, W"]
    energy_joules: Annotated[float, "stored in the device, J"]


@dataclass(frozen=True, kw_only=True)
class EventRow(DrivenEvent):
    wavelength: Wavelength
    input_watts: InputWatts
    pulsing_hertz: Annotated[float, "pulses a second at the onset"]


CASES = Table("cases", Case, swept=True)
SPECTRUM = Table("spectrum", Sample)
RESONANCES = Table("resonances", Resonance)
STATES = Table("states", StateRow, STATE)
EIGENVALUES = Table("eigenvalues", records.Growing, STATE)
EVENTS = Table("events", EventRow, DRIVE)
STRETCHES = Table("stretches", records.Stretch, DRIVE)
CURVES = Table("curves", records.CurvePoint, DRIVE)
LAYOUT = Layout(
    CASES, SPECTRUM, RESONANCES, STATES, EIGENVALUES, EVENTS, STRETCHES, CURVES, INTERNAL_ERRORS
)


def samples_of(response: "Response", scales: Scales) -> Sample:
    """One record whose fields are whole columns."""
    return Sample(
        frequency=response.frequency,
        wavelength=scales.wavelength_at(response.frequency),
        transmittance=response.transmittance,
        transmittance_db=20 / np.log(10) * response.log_transmission.real,
        transmittance_error=response.transmittance_error,
        transmission_phase=response.log_transmission.imag,
        phase_error=response.transmission_error,
        reflectance=response.reflectance,
        reflectance_error=response.reflectance_error,
        reflection_phase=np.angle(response.reflection),
        back_reflectance=np.abs(response.back_reflection) ** 2,
        back_reflection_phase=np.angle(response.back_reflection),
        delay=response.delay,
        delay_error=response.delay_error,
        delay_seconds=response.delay * scales.seconds,
        reflection_delay=response.reflection_delay,
    )


def resonances_of(poles: Sequence["Pole"], scales: Scales) -> list[Resonance]:
    return [
        Resonance(
            **vars(pole),
            wavelength=scales.wavelength_at(pole.frequency),
            quality_factor=scales.quality(pole.frequency, pole.decay_rate),
            lifetime_seconds=scales.seconds / max(2 * pole.decay_rate, 1e-290),
        )
        for pole in poles
    ]


def driven_piece(found: Driven, scales: Scales, *ids: int) -> Piece:
    wavelength = scales.wavelength_at(found.frequency)
    states = [
        StateRow(
            **vars(state),
            wavelength=wavelength,
            input_watts=state.input_power * scales.watts,
            output_watts=state.output_power * scales.watts,
            energy_joules=state.intensity * scales.joules,
        )
        for state in found.states
    ]
    events = [
        EventRow(
            **vars(event),
            wavelength=wavelength,
            input_watts=event.input_power * scales.watts,
            pulsing_hertz=event.pulsing_frequency * scales.hertz,
        )
        for event in found.events
    ]
    owners = [number for number, state in enumerate(states) for _ in state.roots]
    return (
        STATES.piece(states, *ids, range(len(states)))
        | EIGENVALUES.piece([root for state in states for root in state.roots], *ids, owners)
        | EVENTS.piece(events, *ids)
        | STRETCHES.piece(found.stretches, *ids)
        | CURVES.piece(found.curve, *ids)
    )


def cases(tables: Tables) -> dict[int, Case]:
    return {case: row for (case,), (row,) in tables.records(CASES).items()}


def drives(tables: Tables, case: int, curves: bool = False) -> Iterator[Driven]:
    """Those of a case, in the order of its frequencies."""
    wanted: list[Table] = [STATES, EIGENVALUES, EVENTS, STRETCHES]
    if curves:
        wanted.append(CURVES)
    own = of_case(tables, case, *wanted)
    states: dict[tuple[int, ...], list[DrivenState]] = {}
    roots, events, points = own.records(EIGENVALUES), own.records(EVENTS), own.records(CURVES)
    for key, (state,) in own.records(STATES).items():
        states.setdefault(key[:2], []).append(replace(state, roots=tuple(roots[key])))
    for key, stretches in own.records(STRETCHES).items():
        yield Driven(states.get(key, []), list(events[key]), stretches, points[key])


def of_case(tables: Tables, case: int, *wanted: Table) -> Tables:
    """One case's rows of these tables, without reading those of a large sweep's other cases."""
    piece = Piece()
    for table in wanted:
        if length := tables.length(table.name):
            column = tables.datasets[f"{table.name}/case"]
            rows = slice(*(bisect_left(column, n, hi=length) for n in (case, case + 1)))
            piece |= {
                f"{table.name}/{c}": tables.stored(table.name, c, rows) for c in table.columns
            }
    return Tables(piece, tables.layout)

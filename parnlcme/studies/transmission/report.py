"""The text of a transmission result: each case, or for a sweep its totals."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.api.driven import driven_lines, frequency_text, power_text
from parnlcme.api.text import aligned, number, with_prefix
from parnlcme.bifurcation.driven_records import Driven, regime
from parnlcme.model.units import Scales
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.study import View
from parnlcme.studies.text import name_grating, name_sweep, scales_of, unit_line
from parnlcme.studies.transmission import rows
from parnlcme.studies.transmission.extremes import extremes

_CASES, _DRIVES, _ROWS, _REASONS = 4, 4, 8, 5  # listed without --all


def lines(file: ResultFile, view: View) -> Iterator[str]:
    if scales := scales_of(file.header):
        yield f"{unit_line(scales)}, power 1 is {with_prefix(scales.watts, 'W')}"
    if view.everything or file.tables.length("cases") <= _CASES:
        for case, row in rows.cases(file.tables).items():
            yield f"\n{name_grating(file.header, case)}"
            yield from _case(file, case, row, view.everything)
    yield from _totals(file)


def _case(file: ResultFile, case: int, row: rows.Case, everything: bool) -> Iterator[str]:
    if row.failure:
        yield f"not computed: {row.failure}"
    own = rows.of_case(file.tables, case, rows.SPECTRUM, rows.RESONANCES)
    scales = row.scales
    if row.resonance_failure:
        yield f"the resonances are unresolved: {row.resonance_failure}"
    elif row.resonance_count is not None:
        yield from _resonances(own.records(rows.RESONANCES)[case,], scales, everything)
    if own.length("spectrum"):
        yield from _spectrum(own.read("spectrum"), scales, everything)
    drives = list(rows.drives(file.tables, case))
    if everything or len(drives) <= _DRIVES:
        for found in drives:
            yield f"\ndriven at the frequency {frequency_text(found.frequency, scales)}"
            yield from driven_lines(found, scales, everything)
    if len(drives) > _DRIVES:
        yield from _overview(drives, scales)


def _resonances(found: list[rows.Resonance], scales: Scales, everything: bool) -> Iterator[str]:
    shown = sorted(found, key=lambda pole: pole.leakage)[: None if everything else _ROWS // 2]
    title = f"{len(found) or 'no'} resonance(s) hold light for longer than it takes to cross"
    if len(shown) < len(found):
        title += "; the narrowest:"
    elif found:
        title += ":"
    yield title
    yield from aligned(
        [
            {
                "frequency": frequency_text(
                    _true_digits(pole.frequency, pole.frequency_error), scales
                ),
                "decay rate": number(_true_digits(pole.decay_rate, pole.decay_error), 7),
                "leakage": number(pole.leakage, 4) if pole.leakage != pole.decay_rate else "",
                "Q": number(pole.quality_factor, 4),
                "width": with_prefix(2 * pole.decay_rate * scales.hertz, "Hz"),
                "lifetime": with_prefix(pole.lifetime_seconds, "s"),
            }
            for pole in shown
        ]
    )


def _true_digits(value: float, error: float) -> float:
    """Rounded to the places that the error leaves, but to one digit at least if it exceeds that."""
    places = -math.ceil(math.log10(error)) if 0 < error < math.inf else 300
    first = -math.floor(math.log10(abs(value))) if abs(value) > error > 0 else places
    return round(value, max(places, first)) + 0.0


def _spectrum(samples: NDArray[Any], scales: Scales, everything: bool) -> Iterator[str]:
    shown, errors = samples, samples["transmittance_error"]
    if len(samples) > _ROWS and not everything:
        ends = [frequency_text(end(samples["frequency"]), scales) for end in (np.min, np.max)]
        yield f"weak light at {len(samples)} frequencies from {ends[0]} to {ends[1]}"
        yield "the least transmission, the most reflection and the longest delay:"
        extremes = samples["transmittance_db"], -samples["reflectance"], -samples["delay"]
        shown = samples[list(dict.fromkeys(int(np.argmin(values)) for values in extremes))]
    else:
        yield "weak light:"
    yield from aligned(
        [
            {
                "frequency": frequency_text(sample["frequency"], scales),
                "transmittance": number(sample["transmittance"], 7),
                "in dB": f"{round(sample['transmittance_db'], 2) + 0:.2f}",
                "reflectance": number(_reflectance(sample), 7),
                "delay": number(sample["delay"], 7),
                "in time": with_prefix(sample["delay_seconds"], "s", 4),
            }
            for sample in shown
        ]
    )
    accuracy = f"the transmittance is known to {errors.max():.0e}"
    if errors.max() > 1e-6:
        worst = frequency_text(samples["frequency"][np.argmax(errors)], scales)
        accuracy += f" at {worst}, where it is worst"
    yield accuracy


def _reflectance(sample: Any) -> float:
    """0 where it is within its error."""
    value = sample["reflectance"]
    return value if value > sample["reflectance_error"] or math.isnan(value) else 0.0


def _overview(drives: Sequence[Driven], scales: Scales) -> Iterator[str]:
    power = max(state.input_power for found in drives for state in found.states)
    regimes = Counter(regime(found.stretches, power) for found in drives)
    yield f"\ndriven at {len(drives)} frequencies; at the input {power_text(power, scales)}:"
    yield "  " + ", ".join(f"{count} {name}" for name, count in regimes.most_common())
    for what in ("switches up", "switches down", "self-pulsing begins"):
        if events := [e for found in drives for e in found.events if e.description == what]:
            first = min(events, key=lambda event: event.input_power)
            least = power_text(first.input_power, scales, 4)
            where = frequency_text(first.frequency, scales)
            count = len({event.frequency for event in events})
            yield f"  {what} at {count} of them; the least input is {least}, at {where}"


def _totals(file: ResultFile) -> Iterator[str]:
    tables = file.tables
    counts = tables.counts("states", "verdict")
    if counts:
        verdicts = [
            f"{counts[verdict]} {verdict}" for verdict in ("stable", "unstable", "unresolved")
        ]
        yield f"\n{counts.total()} driven states: {', '.join(verdicts)}"
        floors = [
            np.nanmax(block["floor"], initial=0) for block in tables.blocks("states", "floor")
        ]
        if max(floors):
            yield f"growth below the floor, Im beta = {max(floors):.1g}, is not resolved"
    for name in ("states", "stretches"):
        unresolved = (
            row
            for block in tables.blocks(name, "verdict", "reason", "case", "frequency")
            for row in block[block["verdict"] == "unresolved"]
        )
        if count := tables.counts(name, "verdict")["unresolved"]:
            more = ", among them:" if count > _REASONS else ""
            yield f"{count} of the {name} are unresolved{more}"
        for row in islice(unresolved, min(count, _REASONS)):
            yield f"  case {row['case']}, frequency {row['frequency']:.10g}: {row['reason']}"
    if file.header.sweep:
        cases = tables.length("cases")
        hint = "; --all lists them" if cases > _CASES else ""
        yield f"\n{cases} cases{hint}"
        for name, values in extremes(file).items():
            low, high = (
                f"{values[case]:.5g} ({name_sweep(file.header, int(case))})"
                for case in (np.nanargmin(values), np.nanargmax(values))
            )
            yield f"  {name}: from {low} to {high}, in {np.isfinite(values).sum()} case(s)"
        for column, what in (
            ("failure", "not computed"),
            ("resonance_failure", "with unresolved resonances"),
        ):
            failures = tables.counts("cases", column)
            del failures[""]
            for why, count in failures.most_common(_REASONS):
                yield f"{count} case(s) {what}: {why}"

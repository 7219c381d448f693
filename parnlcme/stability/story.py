"""A survey in words."""

from __future__ import annotations

from collections.abc import Iterator
from math import isnan
from typing import TYPE_CHECKING

from parnlcme.model.units import Scales
from parnlcme.numerics.text import aligned, number, with_prefix

if TYPE_CHECKING:
    from parnlcme.stability.records import LocatedEvent, Point, Root, Survey

_POINTS, _MISSES = 12, 5  # listed unless everything is asked for


def survey_lines(
    survey: Survey, name: str = "branch", scales: Scales | None = None, everything: bool = False
) -> Iterator[str]:
    outline = survey.outline
    if isnan(outline.velocity):
        fork = f", asymmetric from pitchfork {outline.fork}" * bool(outline.fork)
        yield f"{name}, from frequency {outline.linear_frequency:.8g}{fork}"
    else:
        yield f"gap solitons with velocity {outline.velocity:g}"
    for interval in survey.stable_intervals:
        energy = f" ({with_prefix(interval.stop**2 * scales.joules, 'J')})" if scales else ""
        yield (
            f"  stable for norms {interval.start:.6g} to {interval.stop:.6g}{energy}, "
            f"ended by {interval.ended_by}"
        )
    points = survey.points
    unstable = [point for point in points if point.verdict == "unstable"]
    if unstable and len(points) > 1:
        worst = max(unstable, key=lambda point: point.growth_rate)
        yield (
            f"  unstable at {len(unstable)} of {len(points)} points, "
            f"from norm {unstable[0].norm:.6g} to "
            f"{unstable[-1].norm:.6g}; fastest growth {worst.growth_rate:.4g}, "
            f"at norm {worst.norm:.4g}"
        )
    for rule in outline.golden_rule:
        yield (
            f"  golden rule: the eigenvalue at {rule.beta:.6g} grows as "
            f"{rule.coefficient:.6g} norm^4"
        )
    if outline.ending and not outline.beyond_end:
        yield f"  the branch ends at norm {outline.end_norm:.6g}: {outline.ending}"
    yield from (f"  {miss.reason}" for miss in outline.beyond_end[:_MISSES])
    yield from aligned([_event(event) for event in survey.events])
    if everything or len(points) <= _POINTS or scales:
        shown = points if everything else points[:: -(-len(points) // _POINTS) or 1]
        yield from aligned([_point(point, scales) for point in shown])


def _event(event: LocatedEvent) -> dict[str, str]:
    return {
        "event at norm": number(event.norm),
        "+-": number((event.norm_high - event.norm_low) / 2, 1),
        "delta": number(event.delta),
        "Re beta": number(event.re),
        "scenario": number(event.scenario),
        "what happens": event.description,
    }


def _point(point: Point, scales: Scales | None) -> dict[str, str]:
    row: dict[str, str] = {
        "delta": number(point.delta),
        "norm": number(point.norm),
        "frequency": number(point.frequency, 9),
        "verdict": point.verdict,
    }
    if scales and not isnan(point.frequency):
        growth = point.growth_rate
        row |= {
            "energy": with_prefix(point.norm**2 * scales.joules, "J"),
            "peak power": with_prefix(point.peak_power * scales.watts, "W"),
            "detuning": with_prefix(point.frequency * scales.hertz, "Hz"),
            "lifetime": with_prefix(scales.seconds / growth, "s")
            if growth
            else "unlimited"
            if growth == 0
            else "-",
        }
    elif scales:
        row |= dict.fromkeys(("energy", "peak power", "detuning", "lifetime"), "-")
    return row | {"eigenvalues": point.reason or ", ".join(map(_eigenvalue, point.roots))}


def _eigenvalue(beta: Root) -> str:
    parts = [f"{beta.re:.7g}"] * bool(beta.re) + [f"{beta.im:.5g}i"] * bool(beta.im)
    krein = {1: " (+)", -1: " (-)", 0: ""}[beta.krein]
    return "+".join(parts) + krein + " (predicted)" * beta.predicted

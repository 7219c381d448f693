"""A survey in words."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import cast

from parnlcme.api.text import aligned, denoised, number, true_digits, with_prefix
from parnlcme.bifurcation import records
from parnlcme.bifurcation.records import DevicePoint, LocatedEvent, Point, Root, StableInterval
from parnlcme.model.units import Scales

DRAIN_SIZE = 0.01  # of the norm. Gamma is a limit for small perturbations
OUTLASTED = "nothing grows, but a perturbation decays more slowly than the mode"
_POINTS, _EVENTS, _ROOTS, _REMARKS = 12, 24, 4, 5  # listed unless everything is asked for
_EFFECTS = "", "damped", "unresolved", "fed"  # in ascending order of badness


class Survey(records.Survey):
    """A branch with its spectra.

    Attributes:
        points: those that were asked for, each with ``norm``, ``frequency``, ``verdict``,
            ``growth_rate`` and ``eigenvalues``.
        events: the changes of the spectrum, each with ``norm``, ``scenario`` and ``description``.
        stable_intervals: each with ``start``, ``stop``, ``begun_by`` and ``ended_by``.
    """

    def __repr__(self) -> str:
        return "\n".join(survey_lines(self))


def worst_drain(point: Point) -> tuple[str, float]:
    """The worst effect on its real eigenvalues, and the shortest known doubling time, or NaN."""
    effect = max((drain.effect for drain in point.drains), key=_EFFECTS.index, default="")
    times = [drain.doubling_time(DRAIN_SIZE * point.norm) for drain in point.drains]
    return effect, min(filter(math.isfinite, times), default=math.nan)


def survey_lines(
    survey: records.Survey,
    name: str = "branch",
    scales: Scales | None = None,
    everything: bool = False,
) -> Iterator[str]:
    outline, points = survey.outline, survey.points
    if math.isnan(outline.velocity):
        fork = f", asymmetric from pitchfork {outline.fork}" if outline.fork else ""
        yield f"{name}, from frequency {denoised(outline.linear_frequency):.8g}{fork}"
    else:
        yield f"gap solitons with velocity {outline.velocity:g}"
    yield from (_interval(interval, scales) for interval in survey.stable_intervals)
    if len(points) > 1:
        yield from _verdicts(points, scales)
    rules = sorted(outline.golden_rule, key=lambda rule: -rule.coefficient)
    for rule in rules if everything else rules[:_REMARKS]:
        yield (
            f"  golden rule: the eigenvalue at {rule.beta:.6g} grows as "
            f"{rule.coefficient:.6g} norm^4"
        )
    if len(rules) > _REMARKS and not everything:
        yield f"  and {len(rules) - _REMARKS} slower ones"
    if outline.ending and not outline.beyond_end:
        yield f"  the branch ends at norm {outline.end_norm:.6g}: {outline.ending}"
    yield from (f"  {miss.reason}" for miss in outline.beyond_end[:_REMARKS])
    yield from aligned(
        [_event(event) for event in survey.events[: None if everything else _EVENTS]]
    )
    if len(survey.events) > _EVENTS and not everything:
        yield f"  and {len(survey.events) - _EVENTS} more events"
    if everything or len(points) <= _POINTS:
        yield from aligned([_point(point, scales, everything) for point in points])
    elif scales is not None or _of_device(points[0]):  # the verdicts of the others stand above
        stride = math.ceil(len(points) / _POINTS)
        yield from aligned([_point(point, scales, False) for point in points[::stride]])


def _interval(interval: StableInterval, scales: Scales | None) -> str:
    start = true_digits(interval.start, interval.start_error, interval.stop)
    stop = true_digits(interval.stop, interval.stop_error, interval.start)
    energy = ""
    if scales:
        joules = interval.stop**2 * scales.joules * (1 + 1e-13)  # 3 uJ as typed stays 3 uJ
        energy = f" ({with_prefix(float(true_digits(joules, joules / 300, 0.0)), 'J')})"
    return f"  stable for norms {start} to {stop}{energy}, ended by {interval.ended_by}"


def _verdicts(points: list[Point], scales: Scales | None) -> Iterator[str]:
    if unstable := [point for point in points if point.label == "unstable"]:
        worst = max(unstable, key=lambda point: point.growth_rate)
        yield (
            f"  unstable at {_span(unstable, points)}; fastest growth {worst.growth_rate:.4g}, "
            f"at norm {worst.norm:.4g}"
        )
    if outlasted := [point for point in points if point.outlasted]:
        yield f"  outlasted at {_span(outlasted, points)}: {OUTLASTED}"
    if unresolved := [point for point in points if point.verdict == "unresolved"]:
        ((reason, _),) = Counter(point.reason for point in unresolved).most_common(1)
        yield f"  unresolved at {_span(unresolved, points)}: {reason}"
    if fed := [point for point in points if worst_drain(point)[0] == "fed"]:
        times = filter(math.isfinite, (worst_drain(point)[1] for point in fed))
        yield f"  slowly drained at {_span(fed, points)}: " + doubling(
            min(times, default=math.nan), scales
        )


def _span(some: list[Point], points: list[Point]) -> str:
    low, high = min(point.norm for point in some), max(point.norm for point in some)
    where = f"from norm {low:.6g} to {high:.6g}" if high > low else f"at norm {low:.6g}"
    return f"{len(some)} of {len(points)} points, {where}"


def doubling(time: float, scales: Scales | None) -> str:
    if math.isnan(time):
        return "fed by a third or higher harmonic"
    return f"a {DRAIN_SIZE:.0%} perturbation doubles in {time_words(time, scales, 2)}"


def time_words(time: float, scales: Scales | None, digits: int = 4) -> str:
    if not math.isfinite(time):
        return "-" if math.isnan(time) else "for ever"
    return with_prefix(time * scales.seconds, "s", digits) if scales else f"T = {time:.{digits}g}"


def _event(event: LocatedEvent) -> dict[str, str]:
    error = (event.norm_high - event.norm_low) / 2
    return {
        "event at norm": true_digits(event.norm, error, most=9),
        "+-": number(error, 1),
        "delta": number(event.delta),
        "Re beta": number(event.re),
        "scenario": number(event.scenario),
        "what happens": event.description,
    }


def _point(point: Point, scales: Scales | None, everything: bool) -> dict[str, str]:
    frequency, (effect, time) = denoised(point.frequency), worst_drain(point)
    row = {
        "delta": number(point.delta),
        "norm": number(point.norm),
        "frequency": number(frequency, 9),
        "verdict": point.label,
    }
    if scales:
        row |= {
            "energy": with_prefix(point.norm**2 * scales.joules, "J"),
            "peak power": with_prefix(point.peak_power * scales.watts, "W"),
            "detuning": with_prefix(frequency * scales.hertz, "Hz"),
            "growth time": with_prefix(scales.seconds / (point.growth_rate or math.nan), "s"),
        }
    if _of_device(point):
        row |= _storage(cast(DevicePoint, point), scales)
    return row | {
        "eigenvalues": point.reason or _roots(point, everything),
        "slow drain": doubling(time, scales) if effect == "fed" else effect,
    }


def _of_device(point: Point) -> bool:
    return bool(getattr(point, "limited_by", ""))


def _storage(point: DevicePoint, scales: Scales | None) -> dict[str, str]:
    row = {}
    if scales:
        row["detuning"] = row["growth time"] = ""
        row["wavelength"] = f"{scales.wavelength_at(point.frequency) * 1e9:.5f} nm"
        row["Q"] = number(scales.quality(point.frequency, point.decay_rate), 3)
    time, limit = point.storage_time, str(point.limited_by)
    if point.limited_by == "instability":
        limit += f", after {time_words(point.holding_time, scales, 3)}"
    if point.warning:
        limit += " (see warning)"
    return row | {
        "decay rate": number(point.decay_rate, 4),
        "storage time": time_words(time, scales).removeprefix("T = "),
        "+-": f"{point.storage_time_error / time:.2%}" if 0 < time < math.inf else "",
        "gain": number(point.gain, 2),
        "limited by": limit,
    }


def _roots(point: Point, everything: bool) -> str:
    """The fastest first."""
    roots = sorted(point.roots, key=lambda root: -root.im)
    shown = roots[: None if everything else _ROOTS]
    decay = cast(DevicePoint, point).decay_rate if _of_device(point) else 0.0
    more = len(roots) - len(shown)
    growing = sum(root.im > decay for root in roots) - len(shown)
    text = ", ".join(map(_root, shown))
    if more:
        text += f" and {more} more"
    if growing > 0:
        text += f", {growing} of them growing"
    return text


def _root(beta: Root) -> str:
    real = f"{beta.re:.7g}" if beta.re else ""
    imaginary = f"{beta.im:.5g}i" if beta.im else ""
    krein = {1: " (+)", -1: " (-)", 0: ""}[beta.krein]
    text = "+".join(filter(None, [real, imaginary])) + krein
    return f"{text} (predicted)" if beta.predicted else text

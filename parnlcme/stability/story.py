"""A survey in words."""

from collections.abc import Iterator

from parnlcme.stability.records import Survey


def survey_lines(survey: Survey) -> Iterator[str]:
    yield f"branch from frequency {survey.outline.linear_frequency:.8g}"
    for interval in survey.stable_intervals:
        yield (
            f"  stable for norms {interval.start:.6g} to {interval.stop:.6g}, "
            f"ended by {interval.ended_by}"
        )
    yield from (f"  norm {event.norm:.9g}: {event.description}" for event in survey.events)

"""The tables of a stability result, and a survey's way into them and back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import nan
from typing import Annotated

from parnlcme.api.survey import DRAIN_SIZE, worst_drain
from parnlcme.arrays import Complexes, Reals
from parnlcme.asymptotics.records import SlowDrain, Storage
from parnlcme.bifurcation import records
from parnlcme.bifurcation.records import Outline, Point, Survey, is_outlasted
from parnlcme.storage.layout import CASE, AsJson, Column, Layout, Piece, Table, joined
from parnlcme.storage.tables import Tables
from parnlcme.studies.internal_errors import INTERNAL_ERRORS

FEW_CASES = 4  # up to this many are reported and drawn one by one
_CAUSES = "on a device: leakage, absorption, two_photon, instability, unresolved or nothing"
BRANCH = CASE, Column("branch", "branch within the case")
POINT = *BRANCH, Column("point", "point within the branch")


@dataclass(frozen=True)
class Case:
    defect: Annotated[str, "family and scaled parameters, as JSON", AsJson] = ""
    kappa_inf: Annotated[float, "grating strength far away"] = nan
    failure: Annotated[str, "why the case could not be computed; empty if it was"] = ""
    no_modes: Annotated[bool, "that failure is only that the defect has no modes"] = False
    warning: Annotated[str, "such as a tie between two modes"] = ""
    device: Annotated[str, "its keys in scaled units, as JSON; empty if it is ideal", AsJson] = ""
    outdated: Annotated[
        bool, "a device from a file of format 3, whose intervals may hide an unstable window"
    ] = False


@dataclass(frozen=True)
class Mode:
    frequency: Annotated[float, "ascending within a case"]
    frequency_error: records.Error
    embedded: Annotated[int, "number of embedded eigenvalues at zero norm"] = 0
    decay_rate: Annotated[float, "of its amplitude, on a device"] = nan
    decay_error: records.Error = nan


@dataclass(frozen=True, kw_only=True)
class BranchRow(Outline):
    mode: Annotated[int, "index of its linear mode; -1 for solitons"]


@dataclass(frozen=True, kw_only=True, repr=False)
class PointRow(Point, Storage):
    limited_by: Annotated[str, _CAUSES] = ""  # type: ignore[assignment]  # empty if it is ideal
    drain: Annotated[str, "of a stable point: the worst effect among its rows of `slow_drain`"] = ""
    doubling_time: Annotated[
        float, f"of a perturbation of {DRAIN_SIZE:.0%} of the norm, if a second harmonic feeds it"
    ] = nan

    @classmethod
    def of(cls, point: Point) -> "PointRow":
        effect, time = worst_drain(point)
        return cls(**vars(point), drain=effect, doubling_time=time)


@dataclass(frozen=True)
class GratingValues:
    z: Annotated[float | Reals, "Z"]
    kappa: Annotated[complex | Complexes, "the grating's strength and phase"]
    potential: Annotated[float | Reals, "V"]


@dataclass(frozen=True)
class Shape:
    z: Annotated[float | Reals, "Z"]
    forward: Annotated[complex | Complexes, "E+"]
    backward: Annotated[complex | Complexes, "E-"]


@dataclass(frozen=True)
class EvansValues:
    beta: Annotated[complex | Complexes, "beta"]
    evans: Annotated[complex | Complexes, "D(beta)"]


CASES = Table(
    "cases",
    Case,
    swept=True,
    derived={
        # Before format 3, only this text said so.
        "no_modes": lambda read: read("failure") == b"the defect has no linear modes",
        "outdated": lambda read: read("device") != b"",
    },
)
LINEAR_MODES = Table("linear_modes", Mode)
BRANCHES = Table("branches", BranchRow, BRANCH)
POINTS = Table(
    "points",
    PointRow,
    BRANCH,
    derived={
        "outlasted": lambda read: is_outlasted(*map(read, ("growth_rate", "decay_rate", "floor")))
    },
)
EIGENVALUES = Table("eigenvalues", records.Root, POINT)
SLOW_DRAIN = Table("slow_drain", SlowDrain, POINT)
GRATINGS = Table("gratings", GratingValues)
PROFILES = Table("profiles", Shape, POINT)
CONTOURS = Table("contours", EvansValues, POINT)
PROBES = Table("probes", EvansValues, POINT)
# Each of these is named after the list that it holds, of an Outline or of a Survey.
OF_AN_OUTLINE = (
    Table("beyond_end", records.Miss, BRANCH),
    Table("golden_rule", records.Prediction, BRANCH),
)
OF_A_SURVEY = (
    Table("events", records.LocatedEvent, BRANCH),
    Table("stable_intervals", records.StableInterval, BRANCH),
    Table("resonances", records.FollowedResonance, BRANCH),
)
OF_THE_SCAN = (Table("samples", records.Station, BRANCH), Table("tracks", records.Waypoint, BRANCH))
LAYOUT = Layout(
    *(CASES, LINEAR_MODES, BRANCHES, POINTS, EIGENVALUES, SLOW_DRAIN),
    *(*OF_AN_OUTLINE, *OF_A_SURVEY, *OF_THE_SCAN),
    *(GRATINGS, PROFILES, CONTOURS, PROBES, INTERNAL_ERRORS),
)


def outline_piece(outline: Outline, case: int, branch: int, mode: int) -> Piece:
    piece = BRANCHES.piece([BranchRow(**vars(outline), mode=mode)], case, branch)
    for table in OF_AN_OUTLINE:
        piece |= table.piece(getattr(outline, table.name), case, branch)
    return piece


def points_piece(points: list[Point], case: int, branch: int) -> Piece:
    piece = POINTS.piece(map(PointRow.of, points), case, branch)
    for table, name in ((EIGENVALUES, "roots"), (SLOW_DRAIN, "drains")):
        numbers = [point.point for point in points for _ in getattr(point, name)]
        own = [row for point in points for row in getattr(point, name)]
        piece |= table.piece(own, case, branch, numbers)
    return piece


def survey_piece(survey: Survey, case: int, branch: int, mode: int) -> Piece:
    lists = [t.piece(getattr(survey, t.name), case, branch) for t in (*OF_A_SURVEY, *OF_THE_SCAN)]
    head = outline_piece(survey.outline, case, branch, mode)
    return joined([head, points_piece(survey.points, case, branch), *lists])


def surveys(tables: Tables) -> Iterator[tuple[int, int, Survey]]:
    """Each with its case and its branch, and without its scan."""
    lists = {table.name: tables.records(table) for table in (*OF_AN_OUTLINE, *OF_A_SURVEY)}
    points, roots = tables.records(POINTS), tables.records(EIGENVALUES)
    drains = tables.records(SLOW_DRAIN)
    for key, (row,) in tables.records(BRANCHES).items():
        known = vars(row).copy()
        known.update({table.name: tuple(lists[table.name][key]) for table in OF_AN_OUTLINE})
        survey = Survey(
            outline=BranchRow(**known),
            points=[
                replace(
                    point,
                    roots=tuple(roots[*key, point.point]),
                    drains=tuple(drains[*key, point.point]),
                )
                for point in sorted(points[key], key=lambda point: point.point)
            ],
            **{table.name: lists[table.name][key] for table in OF_A_SURVEY},
        )
        yield key[0], key[1], survey

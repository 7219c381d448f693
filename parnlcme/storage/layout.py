"""What a result file holds. docs/format.md is made from this.

Work is saved in pieces. A piece maps dataset paths to arrays, and each dataset of the file is its
pieces joined along the first axis. Paths that start with an underscore stay in the journal.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

FORMAT = "parnlcme"
FORMAT_VERSION = 2
BLOCK_ROWS = 50_000  # of a table, in memory at once

Piece: TypeAlias = dict[str, NDArray[Any]]


class Column(NamedTuple):
    kind: type
    meaning: str


def _table(*groups: dict[str, Column], **columns: tuple[type, str]) -> dict[str, Column]:
    shared = {name: column for group in groups for name, column in group.items()}
    return shared | {name: Column(*column) for name, column in columns.items()}


_CASE = _table(case=(int, "point of the sweep; 0 without one"))
_BRANCH = _table(_CASE, branch=(int, "branch within the case"))
_POINT = _table(_BRANCH, point=(int, "point within the branch"))
_BETA = _table(re=(float, "Re beta"), im=(float, "Im beta, the growth rate"))
_TRACK = _table(track=(int, "the same along one eigenvalue's path; -1 if not linked"))
_STATE = _table(
    norm=(float, "L2 norm"),
    frequency=(float, "of the wave; a soliton's in its own frame"),
    verdict=(str, "stable, unstable or unresolved"),
    growth_rate=(float, "largest Im beta; NaN if unresolved"),
    primary_edge=(float, "Re beta where the continuous spectrum begins"),
    secondary_edge=(float, "Re beta where it becomes double"),
)
_EVANS = _table(_POINT, beta=(complex, "beta"), evans=(complex, "D(beta)"))

STABILITY = {
    "cases": _table(
        _CASE,
        defect=(str, "family and scaled parameters, as JSON"),
        kappa_inf=(float, "grating strength far away"),
        failure=(str, "why the case could not be computed; empty if it was"),
    ),
    "linear_modes": _table(
        _CASE,
        frequency=(float, "ascending within a case"),
        frequency_error=(float, "its error estimate"),
        embedded=(int, "number of embedded eigenvalues at zero norm"),
    ),
    "branches": _table(
        _BRANCH,
        mode=(int, "index of its linear mode; -1 for solitons"),
        fork=(int, "0, or n for the asymmetric branch from the n-th pitchfork"),
        linear_frequency=(float, "of that mode"),
        velocity=(float, "of solitons"),
        end_norm=(float, "where the branch ends; NaN if it was not followed so far"),
        ending=(str, "why it ends there"),
    ),
    "points": _table(
        _POINT,
        _STATE,
        reason=(str, "why it is unresolved"),
        unstable_count=(int, "eigenvalues in the upper half-plane"),
        winding_number=(int, "those above the floor, counted on the contour"),
        mechanism=(int, "scenario that made the fastest eigenvalue unstable; 0 if none is known"),
        frequency_error=(float, "its error estimate"),
        hamiltonian=(float, "of a mode"),
        peak_power=(float, "largest abs(E+)^2 + abs(E-)^2"),
        delta=(float, "of a soliton"),
        floor=(float, "growth below this may be missed by the count"),
        re_max=(float, "right side of the contour"),
        im_max=(float, "top of the contour"),
        grid_points=(int, "of the mode"),
    ),
    "eigenvalues": _table(
        _POINT,
        _BETA,
        _TRACK,
        error=(float, "error estimate of beta"),
        krein=(int, "signature of a real eigenvalue, else 0"),
        predicted=(bool, "im is the golden rule's, being too small to measure"),
    ),
    "beyond_end": _table(
        _BRANCH, norm=(float, "asked for, but not on the branch"), reason=(str, "gives the end")
    ),
    "events": _table(
        _BRANCH,
        _BETA,
        _TRACK,
        scenario=(int, "1 to 5; 0 if it is none of them"),
        description=(str, "what happens"),
        change=(int, "1 where an instability begins, -1 where one ends, else 0"),
        norm=(float, "middle of the bracket"),
        norm_low=(float, "lower end of the bracket"),
        norm_high=(float, "upper end of the bracket"),
        frequency=(float, "of the wave"),
        delta=(float, "of a soliton"),
    ),
    "stable_intervals": _table(
        _BRANCH,
        start=(float, "norm"),
        stop=(float, "norm"),
        begun_by=(str, "what begins it"),
        ended_by=(str, "what ends it"),
    ),
    "golden_rule": _table(
        _BRANCH,
        beta=(float, "embedded eigenvalue at zero norm"),
        shift=(float, "Re beta moves by shift norm^2"),
        coefficient=(float, "Im beta = coefficient norm^4"),
        shift_error=(float, "its error estimate"),
        coefficient_error=(float, "its error estimate"),
    ),
    "resonances": _table(
        _BRANCH,
        _BETA,
        _TRACK,
        norm=(float, "L2 norm"),
        error=(float, "error estimate of beta"),
        virtual=(bool, "it lies across a cut, where EvansFunction does not see it"),
    ),
    "samples": _table(
        _BRANCH, _STATE, sample=(int, "every spectrum computed, in order along the branch")
    ),
    "tracks": _table(_BRANCH, _BETA, _TRACK, sample=(int, "the sample with this eigenvalue")),
    "profiles": _table(_POINT, z=(float, "Z"), forward=(complex, "E+"), backward=(complex, "E-")),
    "contours": _EVANS,
    "probes": _EVANS,
}

SIMULATION = {
    "members": _table(
        _CASE,
        member=(int, "names its group under series"),
        entry=(int, "index of its [[member]] in the job"),
        name=(str, "the job's label"),
        defect=(str, "family and scaled parameters, as JSON"),
        status=(str, "done, unresolved, failed, or in a partial file running"),
        reason=(str, "why it is not done"),
        warning=(str, "such as a grid that was outgrown"),
        initial_intensity=(float, "at T = 0"),
        trapped_fraction=(float, "final intensity in the trap over the initial intensity"),
        reflected_fraction=(float, "of one moving soliton: behind the trap, or gone that way"),
        transmitted_fraction=(float, "the same beyond the trap"),
        outcome=(str, "reflected, trapped, transmitted or undecided"),
        balance_error=(float, "largest relative miss of intensity + outflow = initial intensity"),
        growth_rate=(float, "from a clean exponential phase; NaN without one"),
        growth_rate_error=(float, "spread between parts of that phase"),
        growth_start=(float, "time at which the fit starts"),
        growth_stop=(float, "time at which it stops"),
        growth_mode=(int, "linear mode whose amplitude was fitted; -1 for the deviation"),
        predicted_growth_rate=(float, "from the Evans function of the dominant wave"),
        velocity=(float, "of its one soliton"),
        delta=(float, "of its one soliton"),
        end=(float, "final time"),
        spacing=(float, "of the grid"),
        step=(float, "in time"),
        order=(int, "of the upwind differences; 0 for NLS/GP, and for rows from format 1"),
        grid_points=(int, "with the layers"),
        layer_width=(float, "of each absorbing layer"),
    ),
    "critical_velocities": _table(
        _CASE,
        entry=(int, "index of its [[member]] in the job"),
        delta=(float, "of the soliton"),
        low=(float, "fastest speed found below the slowest transmitted one"),
        high=(float, "slowest transmitted speed"),
        reason=(str, "why the bracket is missing or wider than asked; else empty"),
    ),
}

TABLES = {"stability": STABILITY, "simulation": SIMULATION}
# These have a column for each key of the sweep.
SWEPT_TABLES = ("cases", "members", "critical_velocities")


class Series(NamedTuple):
    dimensions: tuple[str, ...]
    meaning: str


# In series/<member>. One whose only dimension is itself is a dimension scale.
SERIES = {
    "time": Series(("time",), "T of the diagnostics"),
    "snapshot_time": Series(("snapshot_time",), "T of the snapshots"),
    "z": Series(("z",), "Z, without the layers"),
    "mode": Series(("mode",), "frequency of each linear mode"),
    "component": Series(("component",), "1 for E+ and -1 for E-; 0 for the NLS field"),
    "intensity": Series(("time",), "in the domain"),
    "hamiltonian": Series(("time",), "in the domain"),
    "flux_left": Series(("time",), "intensity that has left through the left end so far"),
    "flux_right": Series(("time",), "the same through the right end"),
    "centre": Series(("time",), "of mass"),
    "trapped": Series(("time",), "intensity in the trap"),
    "deviation": Series(("time",), "L2 distance from the dominant wave, up to its symmetries"),
    "projection": Series(("time", "mode"), "on each linear mode of unit norm"),
    "field": Series(("snapshot_time", "component", "z"), "the snapshots"),
}

_COLUMNS = STABILITY | SIMULATION
_DTYPES = {int: np.int64, float: np.float64, complex: np.complex128, bool: np.int8, str: np.bytes_}
_BLANKS: dict[type, Any] = {int: 0, float: np.nan, complex: np.nan, bool: False, str: ""}


def rows(table: str, records: Iterable[Mapping[str, Any]], **shared: Any) -> Piece:
    """A piece with one row for each record. What neither it nor ``shared`` gives is blank."""
    records = list(records)
    if not records:
        return {}
    piece: Piece = {}
    for name, (kind, _) in _COLUMNS[table].items():
        default = shared.get(name, _BLANKS[kind])
        values = [record.get(name, default) for record in records]
        if kind is str:
            values = [value.encode(errors="replace") for value in values]
        piece[f"{table}/{name}"] = np.array(values, _DTYPES[kind])
    return piece


def columns(table: str, **values: Any) -> Piece:
    """A piece from whole numeric columns; a single number is repeated."""
    arrays = zip(values, np.broadcast_arrays(*values.values()), strict=True)
    return {f"{table}/{n}": np.array(a, _DTYPES[_COLUMNS[table][n].kind]) for n, a in arrays}


def swept(table: str, values: Mapping[str, float]) -> Piece:
    return {f"{table}/{key}": np.array([value], float) for key, value in values.items()}


def joined(pieces: Iterable[Piece]) -> Piece:
    parts: dict[str, list[NDArray[Any]]] = {}
    for piece in pieces:
        for path, array in piece.items():
            parts.setdefault(path, []).append(array)
    return {path: np.concatenate(a) if len(a) > 1 else a[0] for path, a in parts.items()}


def empty_tables(study: str, sweep_keys: Iterable[str]) -> Piece:
    """So that every column exists, even with no rows."""
    piece: Piece = {}
    for table, layout in TABLES[study].items():
        piece |= {f"{table}/{n}": np.empty(0, _DTYPES[c.kind]) for n, c in layout.items()}
        if table in SWEPT_TABLES:
            piece |= {f"{table}/{key}": np.empty(0) for key in sweep_keys}
    return piece

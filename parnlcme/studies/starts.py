"""A member's initial data, from its entry in the job."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics import initial
from parnlcme.dynamics.initial import Term
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job import schema
from parnlcme.model.defect import Defect
from parnlcme.model.double_well import BoundState, DoubleWell
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.soliton import GapSoliton
from parnlcme.modes.linear import LinearMode, linear_modes, nearest_index
from parnlcme.modes.lookup import nonlinear_mode
from parnlcme.stability.eigenfunction import Eigenfunction
from parnlcme.stability.linearization import Wave
from parnlcme.stability.spectrum import spectrum
from parnlcme.storage.reader import load

T = TypeVar("T")
Medium = Defect | DoubleWell
_DOMINANT = 0.9  # share of the intensity
_OVERFLOWING = 1e50  # a norm whose fourth power is near the largest float


@dataclass(frozen=True)
class Start:
    terms: list[Term]
    modes: list[LinearMode] | list[BoundState]  # all that the medium has
    wave: Wave | None = None  # the exact solution that the data is close to
    dominant_mode: int | None = None  # of a mixture


def listed(value: T | list[T]) -> list[T]:
    return value if isinstance(value, list) else [value]


def require_well_formed(member: schema.Member, nls: bool) -> None:
    """The checks that need no computation."""
    if not (member.mode or member.modes or member.soliton or member.profile or member.perturbation):
        raise InputError("it needs initial data: mode, modes, soliton or profile")
    if nls and (member.mode or member.soliton):
        raise InputError("with [nls], initial data is modes or a profile")
    for change in listed(member.perturbation):
        if (change.kind == "linear_mode") != (change.near_frequency is not None):
            raise InputError(
                'a perturbation needs near_frequency if, and only if, its kind is "linear_mode"'
            )
        if change.kind == "eigenfunction" and not _is_one_wave(member):
            raise InputError("an eigenfunction needs one mode or one soliton to belong to")


def build_start(
    member: schema.Member, medium: Medium, nonlinearity: Nonlinearity, folder: Path
) -> Start:
    sizes = [part.norm for part in listed(member.modes)] + [
        p.size for p in listed(member.perturbation)
    ]
    if max(sizes, default=0) > _OVERFLOWING:
        raise ConvergenceError(
            f"the initial data is too strong to follow: its norm is {max(sizes):g}"
        )
    modes = _modes_of(medium)
    terms: list[Term] = []
    wave: Wave | None = None
    if member.mode is not None:
        linear = modes[nearest_index(modes, member.mode.near_frequency)]
        assert isinstance(linear, LinearMode)
        wave = nonlinear_mode(
            linear, member.mode.norm, nonlinearity=nonlinearity, asymmetric=member.mode.asymmetric
        )
        terms.append(initial.from_mode(wave))
    for entry in listed(member.soliton):
        assert isinstance(medium, Defect)
        kappa = _background(medium, entry.position)
        wave = GapSoliton(entry.velocity, entry.delta, kappa, nonlinearity)
        terms.append(initial.from_soliton(wave, entry.position).scaled(wave.norm, entry.phase))
    shares = np.zeros(len(modes))
    for part in listed(member.modes):
        index = nearest_index(modes, part.near_frequency)
        terms.append(_from_linear(modes[index]).scaled(part.norm, part.phase))
        shares[index] += part.norm**2
    if member.profile is not None:
        z, fields = earlier_profile(member.profile, folder)
        if len(fields) != (1 if isinstance(medium, DoubleWell) else 2):
            raise InputError(f"{member.profile.file} holds the fields of another equation")
        terms.append(initial.from_samples(z, fields))
    start = Start(terms, modes, wave if _is_one_wave(member) else None)
    if shares.max(initial=0) > _DOMINANT * sum(term.norm**2 for term in terms):
        start = replace(start, dominant_mode=int(np.argmax(shares)))
    changes = [
        _perturbation(change, start, medium, member) for change in listed(member.perturbation)
    ]
    if not (terms := [term for term in terms + changes if term.norm**2 > 1e-60]):
        raise InputError("the initial data is zero")
    return replace(start, terms=terms)


def earlier_profile(source: schema.EarlierStart, folder: Path) -> tuple[Reals, Complexes]:
    with load(folder / source.file) as results:
        if results.study == "simulation":
            series = results.series(source.member, "z", "snapshot_time")
            times = series["snapshot_time"]
            index = (
                len(times) - 1
                if source.time is None
                else int(np.argmin(np.abs(times - source.time)))
            )
            return series["z"], results._file[f"series/{source.member}/field"][index]
        points, profiles = (
            results.table("points", "case", "branch", "point"),
            results.table("profiles"),
        )
        if source.point >= len(points):
            raise InputError(f"{source.file} has only {len(points)} points")
        rows = profiles[profiles[["case", "branch", "point"]] == points[source.point]]
        if not len(rows):
            raise InputError(f"{source.file} has no profile of point {source.point}")
        return rows["z"], np.array([rows["forward"], rows["backward"]])


def _is_one_wave(member: schema.Member) -> bool:
    return bool(member.mode) + len(listed(member.soliton)) == 1 and not (
        member.modes or member.profile
    )


@lru_cache(maxsize=2)  # neighbouring members mostly share their defect
def _modes_of(medium: Medium) -> list[LinearMode] | list[BoundState]:
    return list(medium.bound_states) if isinstance(medium, DoubleWell) else linear_modes(medium)


def _from_linear(mode: LinearMode | BoundState) -> Term:
    return (
        initial.from_mode(mode)
        if isinstance(mode, LinearMode)
        else Term(mode.fields, mode.extent, 1.0)
    )


def _background(defect: Defect, position: float) -> float:
    """The far value of kappa on this side of the defect."""
    return defect.kappa_ends[position > sum(defect.support) / 2]


def _perturbation(
    change: schema.Perturbation, start: Start, medium: Medium, member: schema.Member
) -> Term:
    if change.near_frequency is not None:
        return _from_linear(start.modes[nearest_index(start.modes, change.near_frequency)]).scaled(
            change.size, change.phase
        )
    if change.kind == "eigenfunction":
        return _eigenfunction(change, start, member)
    main = max(
        (term for term in start.terms if term.norm), key=lambda term: term.norm, default=None
    )
    centre, spread = main.moments() if main else (0.0, 1.0)
    position, width = centre if change.position is None else change.position, change.width or spread
    kappa = _background(medium, position) if isinstance(medium, Defect) else None
    if change.kind == "bump":
        term = initial.bump(position, width, change.wavenumber, kappa)
    else:
        term = initial.noise(position, width, abs(kappa or 1), 2 if kappa else 1, change.seed)
    return term.scaled(change.size, change.phase)


def _eigenfunction(change: schema.Perturbation, start: Start, member: schema.Member) -> Term:
    assert start.wave is not None
    found = spectrum(start.wave)
    beta = found.eigenvalues
    if not len(beta):
        raise InputError(
            f"the wave has no eigenfunction to add: {found.reason or 'it has no eigenvalue'}"
        )
    chosen = (
        np.argmax(beta.imag)
        if change.near_beta is None
        else np.argmin(np.abs(beta.real - change.near_beta))
    )
    eigenfunction = Eigenfunction(start.wave, beta[chosen])
    shift, phase = next(((s.position, s.phase) for s in listed(member.soliton)), (0.0, 0.0))
    term = initial.measured(
        lambda z: eigenfunction.perturbation(z - shift, change.phase), start.terms[0].extent
    )
    return term.scaled(change.size, phase)

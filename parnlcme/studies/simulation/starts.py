"""A member's initial data, from its entry in the job."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics import initial
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.grating_medium import AnyGrating, spectrum_of
from parnlcme.dynamics.initial import Term
from parnlcme.dynamics.medium import Medium, Start
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job, digest
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.soliton import GapSoliton
from parnlcme.studies.results import load
from parnlcme.studies.simulation import keys
from parnlcme.studies.study import Pick

T = TypeVar("T")
_DOMINANT = 0.9  # share of the intensity
_OVERFLOWING = 1e50  # a norm whose fourth power is near the largest float


def listed(value: T | list[T]) -> list[T]:
    return value if isinstance(value, list) else [value]


def require_well_formed(member: keys.Member, nls: bool) -> None:
    """The checks that need no computation."""
    data = member.mode or member.modes or member.soliton or member.profile or member.perturbation
    if not (data or member.drive):
        raise InputError("it needs initial data (mode, modes, soliton or profile) or a drive")
    if nls and (member.mode or member.soliton or member.drive):
        raise InputError("with [nls], initial data is modes or a profile, and there is no drive")
    for change in listed(member.perturbation):
        if (change.kind == "linear_mode") != (change.near_frequency is not None):
            raise InputError(
                'a perturbation needs near_frequency if, and only if, its kind is "linear_mode"'
            )
        if change.kind == "eigenfunction" and not _is_one_wave(member):
            raise InputError("an eigenfunction needs one mode or one soliton to belong to")


def build_start(
    member: keys.Member, medium: Medium, nonlinearity: Nonlinearity, folder: Path
) -> Start:
    sizes = [part.norm for part in listed(member.modes)]
    sizes += [change.size for change in listed(member.perturbation)]
    if max(sizes, default=0) > _OVERFLOWING:
        raise ConvergenceError(
            f"the initial data is too strong to follow: its norm is {max(sizes):g}"
        )
    modes = medium.modes
    terms: list[Term] = []
    ties: list[str] = []  # warnings that two modes are equally near a frequency

    def nearest(frequency: float) -> int:
        index, warning = medium.nearest(frequency)
        if warning and warning not in ties:
            ties.append(warning)
        return index

    mode = soliton = None
    if member.mode is not None:
        assert isinstance(medium, AnyGrating)
        mode = medium.mode(
            nearest(member.mode.near_frequency), member.mode.norm, member.mode.asymmetric
        )
        terms.append(initial.from_mode(mode))
    solitons = listed(member.soliton)
    for entry in solitons:
        kappa = medium.background(entry.position) or 0.0
        soliton = GapSoliton(entry.velocity, entry.delta, kappa, nonlinearity)
        terms.append(
            initial.from_soliton(soliton, entry.position).scaled(soliton.norm, entry.phase)
        )
    shares = np.zeros(len(modes))
    for part in listed(member.modes):
        index = nearest(part.near_frequency)
        terms.append(medium.term(index).scaled(part.norm, part.phase))
        shares[index] += part.norm**2
    if member.profile is not None:
        z, fields = _earlier_profile(member.profile, folder)
        if len(fields) != len(medium.components):
            raise InputError(f"{member.profile.file} holds the fields of another equation")
        terms.append(initial.from_samples(z, fields, medium.kinks))
    start = Start(terms, mode, soliton) if _is_one_wave(member) else Start(terms)
    if len(solitons) == 1 and solitons[0].velocity:
        start = replace(start, launch=(solitons[0].position, solitons[0].velocity))
    if shares.max(initial=0) > _DOMINANT * sum(term.norm**2 for term in terms):
        start = replace(start, dominant_mode=int(np.argmax(shares)))
    changes = []
    for change in listed(member.perturbation):
        if change.near_frequency is None:
            changes.append(_perturbation(change, start, medium, member))
        else:
            linear = medium.term(nearest(change.near_frequency))
            changes.append(linear.scaled(change.size, change.phase))
    terms = [term for term in terms + changes if term.norm**2 > 1e-60]
    drive = Drive(**msgspec.structs.asdict(member.drive)) if member.drive else None
    if not (terms or drive):
        raise InputError("the initial data is zero")
    return replace(start, terms=terms, drive=drive, warning="; ".join(ties))


def profile_digests(job: Job) -> dict[str, str]:
    sources = {entry: m.profile for entry, m in enumerate(job.settings().member) if m.profile}
    return {
        f"member.{entry}.profile": digest(*_earlier_profile(source, job.folder))
        for entry, source in sources.items()
    }


def _earlier_profile(source: keys.EarlierStart, folder: Path) -> tuple[Reals, Complexes]:
    with load(folder / source.file) as results:
        pick = Pick(source.member, source.time, source.point)
        return results._study.saved_fields(results._file, pick)


def _is_one_wave(member: keys.Member) -> bool:
    """Whether, but for perturbations, it starts from one nonlinear mode or from one soliton."""
    if member.modes or member.profile:
        return False
    solitons = listed(member.soliton)
    return not solitons if member.mode else len(solitons) == 1


def _perturbation(
    change: keys.Perturbation, start: Start, medium: Medium, member: keys.Member
) -> Term:
    if change.kind == "eigenfunction":
        return _eigenfunction(change, start, medium, member)
    main = max(
        (term for term in start.terms if term.norm), key=lambda term: term.norm, default=None
    )
    centre, spread = main.moments() if main else (0.0, 1.0)
    position = centre if change.position is None else change.position
    width = change.width or spread
    kappa = medium.background(position)
    if change.kind == "bump":
        term = initial.bump(position, width, change.wavenumber, kappa)
    else:
        term = initial.noise(position, width, abs(kappa or 1), 2 if kappa else 1, change.seed)
    return term.scaled(change.size, change.phase)


def _eigenfunction(
    change: keys.Perturbation, start: Start, medium: Medium, member: keys.Member
) -> Term:
    assert isinstance(medium, AnyGrating) and start.wave is not None
    found = spectrum_of(start.wave)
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
    eigenfunction = medium.eigenfunction(start.wave, beta[chosen])
    solitons = listed(member.soliton)
    shift, phase = (solitons[0].position, solitons[0].phase) if solitons else (0.0, 0.0)
    term = initial.measured(lambda z: eigenfunction(z - shift, change.phase), start.terms[0].extent)
    return term.scaled(change.size, phase)

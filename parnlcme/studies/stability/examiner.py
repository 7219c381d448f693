"""A survey's work on a team: each spectrum is computed once, saved, and recalled on a resume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import msgspec
import numpy as np

from parnlcme.arrays import Reals
from parnlcme.bifurcation.curves import Curve
from parnlcme.bifurcation.samples import Finding, Place, point_of
from parnlcme.bifurcation.workers import Examine, R, T
from parnlcme.job.reader import Job
from parnlcme.model.soliton import GapSoliton
from parnlcme.parallel.team import Share, Team
from parnlcme.spectra.ideal.evans import EvansFunction
from parnlcme.spectra.records import Spectrum
from parnlcme.spectra.settings import Method, Search
from parnlcme.spectra.spectrum import find_spectrum
from parnlcme.steady.bound.linearization import Wave, linearize
from parnlcme.storage.layout import Piece
from parnlcme.studies.stability import keys, rows
from parnlcme.studies.study import Run

_POINT, _HELPER, _ARRAYS = 1, 2, 3  # the third number of a key in the journal


def search_of(settings: keys.Numerics) -> Search:
    method = Method(settings.integrator, settings.steps)
    return Search(method, settings.floor, settings.re_max, settings.refinement)


def probe_method(probe: keys.Probe) -> Method:
    plain = probe.steps is not None or probe.uniform
    return Method("gauss-legendre" if plain else "transfer", probe.steps, probe.uniform)


@dataclass(frozen=True)
class Examiner:
    run: Run
    team: Team
    settings: keys.Stability
    curve: Curve
    case: int
    branch: int

    def map(self, items: Sequence[T], work: Callable[[T, Examine], R], what: str) -> list[R]:
        def one(item: T, team: Team) -> tuple[R]:  # wrapped, since a team drops None
            return team.lead(lambda share: (work(item, partial(self._examine, share)),))

        quiet = self.run.job.is_sweep
        progress = None if quiet else self.run.progress(f"{what} of branch {self.branch}")
        return [result for (result,) in self.team.map(items, one, progress=progress)]

    def once(self, work: Callable[[], R]) -> R:
        return self.team.once(work)

    def _examine(self, share: Share, place: Place) -> Finding:
        # Helpers are known by their position, as the bits of that float.
        bits = int(np.float64(place.position).view(np.int64))
        name = (_HELPER, bits) if place.point is None else (_POINT, place.point)
        key, journal = (self.case, self.branch, *name), self.run.journal
        if (saved := journal.recall(key)) is not None:
            found = _decoded(saved["_finding"].tobytes())
            if found.serves(place) and self.curve.accepts(found.sample):
                return found

        def solve(wave: Wave) -> Spectrum:
            spectrum = find_spectrum(wave, search_of(self.settings.evans), share)
            if place.point is not None:
                ids = self.case, self.branch, place.point
                if arrays := saved_arrays(self.run.job, self.settings, wave, spectrum, ids):
                    journal.keep((self.case, self.branch, _ARRAYS, place.point), arrays)
            return spectrum

        finding = self.curve.examine(place, solve)
        piece = {"_finding": np.frombuffer(msgspec.msgpack.encode(finding), np.uint8)}
        if place.point is not None:
            piece |= rows.points_piece([point_of(place.point, finding)], self.case, self.branch)
        journal.draft(key, piece)
        return finding


def _decoded(data: bytes) -> Finding:
    fields = msgspec.msgpack.decode(data)
    if "outlook" in fields["sample"]:  # the name in formats up to 3
        fields["sample"]["horizons"] = fields["sample"]["outlook"]
    return msgspec.convert(fields, Finding)


def saved_arrays(
    job: Job, settings: keys.Stability, wave: Wave, spectrum: Spectrum, ids: tuple[int, int, int]
) -> Piece:
    output, usually, piece = settings.output, not job.is_sweep, Piece()
    if usually if output.profiles is None else output.profiles:
        z = _grid(wave)
        piece |= rows.PROFILES.piece_of_arrays(rows.Shape(z, *wave.fields(z)), *ids)
    if usually if output.contours is None else output.contours:
        values = rows.EvansValues(spectrum.contour, spectrum.contour_values)
        piece |= rows.CONTOURS.piece_of_arrays(values, *ids)
    if (probe := settings.probe) is not None:
        beta, method = np.array(probe.re) + 1j * probe.im, probe_method(probe)
        evans = EvansFunction(wave, method.integrator, steps=method.steps, uniform=method.uniform)
        piece |= rows.PROBES.piece_of_arrays(rows.EvansValues(beta, evans(beta)), *ids)
    return piece


def _grid(wave: Wave) -> Reals:
    if isinstance(wave, GapSoliton):
        return linearize(wave).mesh.nodes.ravel() / wave.lorentz_factor
    return wave._profile.whole_mesh.nodes.ravel()

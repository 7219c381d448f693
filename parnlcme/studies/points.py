"""The spectrum at one place on a curve: computed once, saved, and recalled on a resume."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.job import schema
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton
from parnlcme.parallel.stopping import check_stop
from parnlcme.parallel.team import Share, Team
from parnlcme.stability.curves import Curve, Sample
from parnlcme.stability.evans import EvansFunction, Method
from parnlcme.stability.linearization import Wave, linearize
from parnlcme.stability.spectrum import Search, Spectrum, find_spectrum
from parnlcme.storage import layout
from parnlcme.storage.journal import Journal
from parnlcme.storage.layout import Piece


@dataclass(frozen=True)
class Place:
    """``point`` numbers the places that the job asks for; the others only help to find events."""

    position: float
    norm: float | None = None
    point: int | None = None


@dataclass(frozen=True)
class Finding:
    sample: Sample
    details: dict[str, Any] = field(default_factory=dict)  # further columns of `points`


def search_of(settings: schema.Numerics) -> Search:
    method = Method(settings.integrator, settings.steps)
    return Search(method, settings.floor, settings.re_max, settings.refinement)


def probe_method(probe: schema.Probe) -> Method:
    plain = probe.steps is not None or probe.uniform
    return Method("gauss-legendre" if plain else "transfer", probe.steps, probe.uniform)


def state_of(sample: Sample) -> dict[str, Any]:
    growth = max((e.im for e in sample.eigenvalues), default=0.0) if sample.resolved else math.nan
    return {
        "norm": sample.norm,
        "frequency": sample.frequency,
        "verdict": sample.verdict,
        "growth_rate": growth,
        "primary_edge": sample.band_edges[0],
        "secondary_edge": sample.band_edges[1],
    }


def point_rows(points: list[tuple[int, Finding, list[int]]], **ids: int) -> Piece:
    """From each point's number, its finding and the tracks of its eigenvalues."""
    states = [
        state_of(found.sample) | found.details | {"point": point} for point, found, _ in points
    ]
    eigenvalues = [
        vars(eigenvalue) | {"point": point, "track": track}
        for point, found, tracks in points
        for eigenvalue, track in zip(found.sample.eigenvalues, tracks, strict=True)
    ]
    return layout.rows("points", states, **ids) | layout.rows("eigenvalues", eigenvalues, **ids)


@dataclass(frozen=True)
class Examiner:
    curve: Curve
    settings: schema.Stability
    journal: Journal
    case: int
    branch: int
    in_sweep: bool

    def __call__(self, place: Place, team: Team) -> Finding:
        return team.lead(lambda share: self.examine(place, share))

    def examine(self, place: Place, share: Share) -> Finding:
        # Helpers are known by their position, as the bits of that float.
        name = (
            (2, int(np.float64(place.position).view(np.int64)))
            if place.point is None
            else (1, place.point)
        )
        key = (self.case, self.branch, *name)
        if (saved := self.journal.earlier.find(key)) is not None:
            return msgspec.msgpack.decode(saved["_finding"].tobytes(), type=Finding)
        check_stop()
        try:
            wave = self.curve.wave(place.position, place.norm)
            spectrum = find_spectrum(wave, search_of(self.settings.evans), share)
            finding = Finding(Sample.of(place.position, wave, spectrum))
            if place.point is not None:
                sample = replace(finding.sample, norm=place.norm or wave.norm)
                finding = Finding(sample, _details(wave, spectrum))
                if arrays := self._arrays(wave, spectrum, place.point):
                    self.journal.keep((self.case, self.branch, 3, place.point), arrays)
        except ConvergenceError as error:
            sample = Sample(place.position, place.norm or math.nan, math.nan, "unresolved")
            finding = Finding(sample, {"reason": str(error)})
        piece = {"_finding": np.frombuffer(msgspec.msgpack.encode(finding), np.uint8)}
        if place.point is not None:
            unlinked = [-1] * len(finding.sample.eigenvalues)
            piece |= point_rows(
                [(place.point, finding, unlinked)], case=self.case, branch=self.branch
            )
        self.journal.draft(key, piece)
        return finding

    def _arrays(self, wave: Wave, spectrum: Spectrum, point: int) -> Piece:
        ids, output = (
            {"case": self.case, "branch": self.branch, "point": point},
            self.settings.output,
        )
        piece: Piece = {}
        if not self.in_sweep if output.profiles is None else output.profiles:
            z = _grid(wave)
            forward, backward = wave.fields(z)
            piece |= layout.columns("profiles", **ids, z=z, forward=forward, backward=backward)
        if not self.in_sweep if output.contours is None else output.contours:
            piece |= layout.columns(
                "contours", **ids, beta=spectrum.contour, evans=spectrum.contour_values
            )
        if (probe := self.settings.probe) is not None:
            beta, method = np.array(probe.re) + 1j * probe.im, probe_method(probe)
            evans = EvansFunction(
                wave, method.integrator, steps=method.steps, uniform=method.uniform
            )
            piece |= layout.columns("probes", **ids, beta=beta, evans=evans(beta))
        return piece


def _grid(wave: Wave) -> Any:
    if isinstance(wave, GapSoliton):
        return linearize(wave).mesh.nodes.ravel() / wave.lorentz_factor
    return wave._profile.whole_mesh.nodes.ravel()


def _details(wave: Wave, spectrum: Spectrum) -> dict[str, Any]:
    details = {
        "reason": spectrum.reason,
        "unstable_count": spectrum.unstable_count,
        "winding_number": spectrum.winding_number,
        "floor": float(spectrum.floor),
        "re_max": float(spectrum.contour.real.max(initial=0)),
        "im_max": float(spectrum.contour.imag.max(initial=0)),
    }
    if isinstance(wave, GapSoliton):
        peak = float(intensity_density(wave.fields(np.zeros(1)))[0])
        return details | {"delta": wave.delta, "frequency_error": 0.0, "peak_power": peak}
    return details | {
        "frequency_error": wave.frequency_error,
        "hamiltonian": wave.hamiltonian,
        "peak_power": wave.peak_power,
        "grid_points": wave._profile.whole_mesh.nodes.size,
    }

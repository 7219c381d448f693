"""A real device: a grating with ends, apodization, chirp, loss and roughness.

    i (d/dT + d/dZ) E+  +       kappa  E-  +  (V + i loss) E+  +  (s |E+|^2 + c |E-|^2) E+  =  0
    i (d/dT - d/dZ) E-  +  conj(kappa) E+  +  (V + i loss) E-  +  (s |E-|^2 + c |E+|^2) E-  =  0

Here s and c are the complex coefficients of its ``Material``. Outside the ends, light only leaves.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.errors import InputError, require_finite, require_positive
from parnlcme.model.apodization import Apodization
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.gratings.grating import Grating, marks_of, require_defect_inside
from parnlcme.model.material import Material
from parnlcme.model.roughness import Roughness
from parnlcme.numerics.panels import MAX_PANELS, Mesh, fit_mesh

_RESOLVED = 2e-11  # a panel's last Legendre coefficients, relative to the strength
_WIDEST = 3.0  # a panel's width times its local rate
_MOST_PANELS = MAX_PANELS // 4  # which leaves room to refine, and to check on a finer mesh


@dataclass(frozen=True)
class Device:
    """A grating as it can be made.

    Args:
        defect: any defect, or a measured profile. One that falls to zero has ends of its own.
        length: the grating fills |Z| <= length / 2. Without it, a defect's grating has no ends.
        apodization: multiplies kappa.
        chirp: adds chirp Z^2 / 2 to the phase of kappa.
        loss: the rate at which the amplitude is absorbed.
        two_photon: the absorbing part of the nonlinearity, relative to the Kerr part.
        roughness: random errors of kappa and V.

    Raises:
        InputError: for gain, a defect outside the ends, features that no grid can resolve, and
            apodization, chirp or roughness without ends.

    Example:
        >>> import parnlcme as pn
        >>> device = pn.Device(pn.PhaseShift(3.141592653589793), length=6.0)
        >>> (point,) = pn.branch(pn.linear_modes(device)[0], [0.5]).points
        >>> round(point.decay_rate, 7), round(point.storage_time, 1), point.limited_by
        (0.0051864, 98.6, 'leakage')
    """

    defect: Grating
    length: float | None = None
    apodization: Apodization | None = None
    chirp: float = 0.0
    loss: float = 0.0
    two_photon: float = 0.0
    roughness: Roughness | None = None

    def __post_init__(self) -> None:
        for name, kind, wanted in (
            ("defect", Grating, "a grating, such as a PhaseShift"),
            ("apodization", Apodization | None, "one such as a GaussianApodization"),
            ("roughness", Roughness | None, "a Roughness"),
        ):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be {wanted}, not {type(value).__name__}")
        require_finite(chirp=self.chirp, loss=self.loss, two_photon=self.two_photon)
        for name in ("loss", "two_photon"):
            if (value := getattr(self, name)) < 0:
                raise InputError(
                    f"{name} = {value:g} is gain, which is not modelled: give {name} >= 0"
                )
        if self.length is not None:
            require_positive(length=self.length)
        for name in ("apodization", "chirp", "roughness"):
            if getattr(self, name):
                self.require_ends(name)
        if self.has_ends:
            self._require_resolvable()
            require_defect_inside(self.defect, self.ends)

    def __repr__(self) -> str:
        given = [(key.name, getattr(self, key.name)) for key in fields(self)[1:]]
        keys = "".join(f", {name}={value!r}" for name, value in given if value)
        return f"Device({self.defect!r}{keys})"

    @cached_property
    def has_ends(self) -> bool:
        return self.length is not None or not any(self.defect.kappa_ends)

    def require_ends(self, purpose: str) -> None:
        if not self.has_ends:
            raise InputError(f"{purpose} needs a grating with ends: give device.length")

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The left and the right end, which are infinite unless ``has_ends``."""
        if self.length is not None:
            return -self.length / 2, self.length / 2
        return self.defect.support if self.has_ends else (-np.inf, np.inf)

    def kappa(self, z: Reals) -> Complexes:
        """For an array of any shape; 0 outside the ends. Real unless the grating has a phase."""
        inside = np.clip(z, *self.ends)
        kappa = self.defect.kappa(inside)
        if self.apodization:
            kappa = kappa * self.apodization(inside, self.ends)
        if self.roughness:
            kappa = kappa * (1 + self.roughness.of_kappa(inside))
        if self.chirp:
            kappa = kappa * np.exp(0.5j * self.chirp * inside**2)
        return np.where(inside == z, kappa, 0)

    def potential(self, z: Reals) -> Reals:
        """V, for an array of any shape; 0 outside the ends."""
        inside = np.clip(z, *self.ends)
        potential = self.defect.potential(inside)
        if self.roughness:
            potential = potential + self.roughness.of_potential(inside)
        return np.where(inside == z, potential, 0.0)

    def material(self, nonlinearity: Nonlinearity) -> Material:
        """The Kerr effect together with this device's absorption of strong light."""
        return Material(nonlinearity, self.two_photon)

    def kerr(self, nonlinearity: Nonlinearity) -> tuple[complex, complex]:
        """s and c, whose imaginary parts absorb whatever the sign of the real ones."""
        return self.material(nonlinearity).coefficients

    @cached_property
    def jumps(self) -> Reals:
        """Where kappa or V may be discontinuous, ascending, with the two ends."""
        inner = self._within(self.defect.jumps)
        return np.union1d(inner, self.ends) if self.has_ends else inner

    @cached_property
    def landmarks(self) -> Reals:
        """Ascending points that reveal every feature, but for roughness, which is everywhere."""
        own = self.apodization.landmarks(self.ends) if self.apodization else np.empty(0)
        return self._within(np.union1d(self.defect.landmarks, own))

    @cached_property
    def strength(self) -> float:
        """The scale of kappa: kappa_inf of the defect, or the peak of a profile with ends."""
        if kappa_inf := abs(self.defect.kappa_ends[1]):
            return kappa_inf
        return float(np.abs(self.defect.kappa(marks_of(self.defect, self.ends))).max())

    @cached_property
    def effective_length(self) -> float:
        """(int |kappa|)^2 / int |kappa|^2: the length, less the part that hardly reflects."""
        mesh = self.mesh()
        size = np.abs(self.kappa(mesh.nodes))
        return float(np.vdot(mesh.weights, size) ** 2 / np.vdot(mesh.weights, size**2))

    @cached_property
    def variants(self) -> tuple["Device", ...]:
        """The same device on the other readings of measured data; none if the grating is exact."""
        readings = list(self.defect.variants)
        if isinstance(self.defect, Defect) and self.defect.lopsided:
            readings.append(self.defect.lopsided)
        return tuple(replace(self, defect=reading) for reading in readings)

    def mesh(self, rate: float = 0.0) -> Mesh:
        """Panels from end to end, with an edge on each jump. They resolve kappa and V, and linear
        waves with |frequency| up to ``rate`` or the grating's strength."""
        mesh, rates = self._fitted
        return mesh.split(mesh.widths * np.maximum(rates, rate) / _WIDEST)

    def describe(self) -> dict[str, Any]:
        """The keys of [device] that are set. The defect describes itself."""
        keys = {
            "length": self.length,
            "apodization": self.apodization.describe() if self.apodization else None,
            "chirp": self.chirp,
            "loss": self.loss,
            "two_photon": self.two_photon,
            "roughness": self.roughness.describe() if self.roughness else None,
        }
        return {name: value for name, value in keys.items() if value}

    @cached_property
    def _fitted(self) -> tuple[Mesh, Reals]:
        """Panels that resolve kappa and V, and on each the largest of those and of the strength."""
        self.require_ends("a mesh")
        edges = self.jumps
        if self.roughness:
            edges = Mesh(edges).split(np.diff(edges) / self.roughness.correlation / 2).edges
        functions: list[Callable[[Reals], Reals]] = [self.potential, lambda z: self.kappa(z).real]
        if np.iscomplexobj(self.kappa(edges)):
            functions.append(lambda z: self.kappa(z).imag)
        mesh = fit_mesh(edges, functions, self.landmarks, _RESOLVED * self.strength)
        rates = np.maximum(np.abs(self.kappa(mesh.nodes)), np.abs(self.potential(mesh.nodes)))
        return mesh, np.maximum(rates.max(axis=1), self.strength)

    def _within(self, z: Reals) -> Reals:
        """Without the points that rounding cannot tell from an end."""
        low, high = self.ends
        margin = 1e-12 * (high - low) if self.has_ends else 0.0
        return z[(z > low + margin) & (z < high - margin)]

    def _require_resolvable(self) -> None:
        length = self.ends[1] - self.ends[0]
        if self.strength == 0:
            raise InputError("kappa is 0 everywhere between the ends of the device")
        if length * self.strength > _WIDEST * _MOST_PANELS:
            raise InputError(
                f"length = {length:g} is more than a grid can resolve: "
                f"at most {_WIDEST * _MOST_PANELS / self.strength:.3g}"
            )
        if abs(self.chirp) * length * max(map(abs, self.ends)) > 2 * _WIDEST * _MOST_PANELS:
            raise InputError(
                f"chirp = {self.chirp:g} turns the phase faster than a grid can resolve"
            )
        if self.roughness and length > _MOST_PANELS * self.roughness.correlation:
            raise InputError(
                f"roughness.correlation = {self.roughness.correlation:g} is shorter than a grid "
                f"can resolve: at this length, at least {length / _MOST_PANELS:.3g}"
            )
        if self.apodization:
            marks = np.union1d(self.apodization.landmarks(self.ends), np.linspace(*self.ends, 9))
            if not self.apodization(np.clip(marks, *self.ends), self.ends).any():
                raise InputError("the apodization is 0 everywhere between the ends of the device")

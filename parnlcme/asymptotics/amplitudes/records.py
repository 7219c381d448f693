"""The coefficients of the amplitude equations, as a person reads them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.asymptotics.amplitudes.equations import AmplitudeEquations


@dataclass(frozen=True)
class FourWaveTerm:
    """i da_m/dT has the term -strength a_j a_k conj(a_l), for ``modes`` = (j, k, l, m)."""

    modes: tuple[int, int, int, int]
    detuning: float  # omega_j + omega_k - omega_l - omega_m
    strength: float
    error: float


@dataclass(frozen=True)
class Channel:
    """The combination omega_j + omega_k - omega_l of ``modes`` = (j, k, l), which radiates.

    At the rate 2 damping I_j I_k I_l, modes j and k each lose a unit of intensity, mode l gains
    one, and one leaves. The energy has the term -shift I_j I_k I_l. At the intensities I, the
    damping is larger by the factor 1 + slopes @ I; a device's ends add fringes to that.
    """

    modes: tuple[int, int, int]
    frequency: float
    damping: float
    damping_error: float
    shift: float
    shift_error: float
    slopes: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class AmplitudeCoefficients:
    """The amplitude equations of a medium. Modes are counted in ascending order of frequency.

    Attributes:
        frequencies, decay_rates: of the linear modes; the rates are 0 but on a device.
        kerr, kerr_errors: the frequency of mode m is lower by ``kerr[m] @ I``.
        four_wave: the ``FourWaveTerm``s whose detuning is within ``window``.
        channels: each ``Channel`` that radiates.
    """

    frequencies: Reals
    decay_rates: Reals
    kerr: Reals
    kerr_errors: Reals
    window: float
    four_wave: tuple[FourWaveTerm, ...]
    channels: tuple[Channel, ...]

    @classmethod
    def of(cls, equations: AmplitudeEquations) -> Self:
        found, system = equations.coefficients, equations.system
        values, errors, triples = found.values, found.errors, found.triples.tolist()
        four_wave = tuple(
            FourWaveTerm(
                (*triples[t], m),
                float(-found.detunings[t, m]),
                float(values.overlaps[t, m].real),
                float(errors.overlaps[t, m]),
            )
            for t, m in system.cubic_terms.tolist()
        )
        channels = tuple(
            Channel(
                tuple(triples[t]),
                float(found.frequencies[t]),
                float(values.responses[t, t].imag),
                float(errors.outflows[:, t].sum() / 2),
                float(values.responses[t, t].real),
                float(errors.responses[t, t]),
                tuple((2 * slopes).tolist()),
            )
            for t, slopes in zip(np.flatnonzero(found.radiating), system.slopes, strict=True)
        )
        kerr = found.kerr.real
        decay = system.decay.sum(axis=0)
        return cls(
            equations.frequencies, decay, kerr, found.kerr_errors, found.window, four_wave, channels
        )

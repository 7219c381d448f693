"""Run one simulation from Python, in this process."""

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch
from typing import Any, get_args

import numpy as np

from parnlcme.api.simulation import Simulation
from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics import initial
from parnlcme.dynamics.diagnostics.findings import judge
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.grating_medium import AnyGrating, medium_of
from parnlcme.dynamics.medium import Start
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.records import TRAP, Model
from parnlcme.dynamics.setup import Recording, set_up
from parnlcme.errors import InputError, require_finite, require_positive
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.model.gratings.defect import Defect
from parnlcme.model.gratings.families import UniformGrating
from parnlcme.model.soliton import GapSoliton
from parnlcme.numerics.progress import Reporter
from parnlcme.steady.bound.mode import NonlinearMode
from parnlcme.steady.decay import Decaying
from parnlcme.steady.leaky.mode import LinearQuasiMode, QuasiMode

_FARTHEST = 1e4  # how far out a function of z is searched for its light
_TAIL = 1e-7  # the relative amplitude at which that light ends
Mode = NonlinearMode | LinearMode | QuasiMode | LinearQuasiMode


def simulate(
    defect: Defect | Device | None,
    start: Mode | GapSoliton | Drive | Callable[[Reals], Any] | None,
    end: float,
    *,
    drive: Drive | None = None,
    model: Model = "field",
    nonlinearity: Nonlinearity | None = None,
    sample_interval: float | None = None,
    snapshot_interval: float | None = None,
    domain: tuple[float, float] | None = None,
    refinement: float = 0.0,
    progress: bool = True,
) -> Simulation:
    """Follow a field in time. The grid and the step are chosen as for a job.

    Args:
        defect: any grating or device; None is the uniform one with kappa = 1.
        start: a mode, a soliton, or a function from an array z to (E+, E-). A ``Drive``
            here, or None beside ``drive``, starts from darkness.
        end: the final time.
        drive: light that enters a device with ends from the left.
        model: "amplitudes" follows only the linear modes, by their reduced equations. It needs a
            weak mixture of them, and tells its ``fate``.
        nonlinearity: the Kerr coefficients. Default: those of ``start``, else a fibre's.
        sample_interval: of the diagnostics. Default: 100 to 2000 in all.
        snapshot_interval: of the fields. Default: 100 in all.
        domain: its two ends. Default: wide enough for the defect and the field. A device with
            ends is its own domain.
        refinement: halvings of the chosen spacing and step, to measure an error.
        progress: whether a long run reports on standard error.

    Returns:
        A ``Simulation``. Its ``status`` is "unresolved" or "failed", with a ``reason``, if the
        field outgrew its grid or blew up.

    Raises:
        InputError: for a wrong argument, a drive on a grating without ends, or a function that
            does not decay and has no ``domain``.
        ConvergenceError: for a field that is too strong to follow.

    Example:
        >>> import parnlcme as pn
        >>> defect = pn.EvenDefect(b=3, k=3)
        >>> run = pn.simulate(defect, pn.nonlinear_mode(pn.linear_modes(defect)[0], 0.5), end=10)
        >>> run.status, round(float(run.intensity[-1]), 6)
        ('done', 0.25)
        >>> device = pn.Device(defect, length=4)
        >>> run = pn.simulate(device, pn.Drive(frequency=0.22, power=1e-4, duration=20), end=200)
        >>> round(run.transmitted_fraction + run.reflected_fraction + run.remaining_fraction, 6)
        1.0
    """
    if not isinstance(defect, Defect | Device | None):
        raise InputError(f"expected a defect, not {type(defect).__name__}")
    intervals = {"sample_interval": sample_interval, "snapshot_interval": snapshot_interval}
    require_positive(end=end, **{k: v for k, v in intervals.items() if v is not None})
    require_finite(refinement=refinement)
    if domain is not None and not (np.shape(domain) == (2,) and domain[0] < domain[1]):
        raise InputError("domain must be two ascending numbers")
    if model not in get_args(Model):
        raise InputError(f"model must be one of {get_args(Model)}, not {model!r}")
    kerr = nonlinearity or getattr(start, "nonlinearity", KERR)
    if isinstance(start, Drive) and drive is None:
        start, drive = None, start
    if not isinstance(drive, Drive | None):
        raise InputError(f"drive must be a Drive, not {type(drive).__name__}")
    medium = medium_of(defect or UniformGrating(), kerr)
    data = Start([]) if start is None and drive else _start_of(start, medium, domain)
    setup = set_up(
        medium,
        replace(data, drive=drive),
        Recording(end, sample_interval, snapshot_interval),
        (-TRAP, TRAP),
        Overrides(domain=domain, refinement=refinement),
        model,
    )
    parts: dict[str, list[Reals]] = {}
    with Reporter(progress) as report:
        tell = setup.progress(report)
        for chunk in setup.chunks():
            for name, values in chunk.items():
                parts.setdefault(name, []).append(values)
            tell()
    series = {name: np.concatenate(values) for name, values in parts.items()}
    return Simulation(**vars(judge(setup)), series=series)


@singledispatch
def _start_of(function: Any, medium: AnyGrating[Any], domain: Any) -> Start:
    if not callable(function):
        raise InputError(f"start must be a wave or a function of z, not {type(function).__name__}")

    def fields(z: Reals) -> Complexes:
        with np.errstate(over="ignore"):
            try:
                values = function(z)
            except (TypeError, ValueError):  # it takes one number at a time
                values = np.transpose([function(one) for one in z.tolist()])
        if not hasattr(values, "__len__") or len(values) != 2:
            raise InputError("start must return the two fields (E+, E-)")
        return np.array([np.broadcast_to(part, z.shape) for part in values], complex)

    return Start([initial.measured(fields, medium.ends or domain or _extent(fields))])


@_start_of.register(LinearMode)
@_start_of.register(LinearQuasiMode)
def _of_linear_mode(mode: LinearMode | LinearQuasiMode, medium: AnyGrating[Any], _: Any) -> Start:
    return Start([initial.from_mode(mode)])


@_start_of.register(NonlinearMode)
@_start_of.register(QuasiMode)
def _of_mode(mode: NonlinearMode | QuasiMode, medium: AnyGrating[Any], _: Any) -> Start:
    home = mode.device if isinstance(mode, Decaying) else mode.defect
    exact = (home, mode.nonlinearity) == (medium.defect, medium.nonlinearity)
    return Start([initial.from_mode(mode)], mode=mode if exact else None)


@_start_of.register
def _of_soliton(soliton: GapSoliton, medium: AnyGrating[Any], _: Any) -> Start:
    exact = (soliton.kappa, soliton.nonlinearity) == (medium.background(0.0), medium.nonlinearity)
    return Start(
        [initial.from_soliton(soliton, 0.0)],
        soliton=soliton if exact else None,
        launch=(0.0, soliton.velocity) if soliton.velocity else None,
    )


def _extent(fields: initial.Fields) -> tuple[float, float]:
    """Where the light is, by the widest scan in which the function does not overflow."""
    found = None
    for reach in (_FARTHEST / 100, _FARTHEST / 10, _FARTHEST):
        z = np.sinh(np.linspace(-1, 1, 20_001) * np.arcsinh(reach))
        try:
            size = np.nan_to_num(np.abs(fields(z)).max(axis=0), posinf=0)
        except OverflowError:  # math.cosh far away
            break
        lit = np.flatnonzero(size > _TAIL * size.max())
        if len(lit) and lit[0] > 0 and lit[-1] < len(z) - 1:
            found = float(z[lit[0] - 1]), float(z[lit[-1] + 1])
    if found is None:
        raise InputError("start is zero, or does not decay far away: give a domain")
    return found

"""Build the model's objects from a job's settings."""

import math
from collections.abc import Callable

import numpy as np

from parnlcme.errors import InputError
from parnlcme.job import schema
from parnlcme.job.table import Samples
from parnlcme.model.composite import PiecewiseDefect, SumDefect
from parnlcme.model.defect import Defect
from parnlcme.model.equations import Nonlinearity
from parnlcme.model.families import EvenDefect, OddDefect, UniformGrating
from parnlcme.model.sampled import RowError, TableDefect
from parnlcme.model.units import Scales

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}


def nonlinearity(settings: schema.Study) -> Nonlinearity:
    return Nonlinearity(settings.nonlinearity.self_phase, settings.nonlinearity.cross_phase)


def scales(lab: schema.Laboratory) -> Scales:
    return Scales.of(lab.wavelength, lab.index, lab.index_modulation, lab.n2, lab.effective_area)


def table_files(spec: schema.AnyDefect | None) -> list[str]:
    parts = spec.parts if isinstance(spec, schema.Sum) else [spec]
    return [part.file for part in parts if isinstance(part, schema.Table)]


def build_defect(
    spec: schema.AnyDefect, lab: schema.Laboratory | None, tables: Callable[[str], Samples]
) -> Defect:
    length = (
        1.0
        if lab is None or lab.length_unit == "scaled"
        else _METRES[lab.length_unit] / scales(lab).metres
    )

    def unshifted(spec: schema.AnyDefect) -> Defect:
        match spec:
            case schema.Even():
                return EvenDefect(spec.b, spec.k / length)
            case schema.Odd():
                return OddDefect(spec.omega, spec.k / length, spec.n)
            case schema.Uniform():
                return UniformGrating(spec.kappa)
            case schema.Piecewise():
                edges = [edge * length for edge in spec.edges]
                return PiecewiseDefect(edges, spec.kappa, spec.potential)
            case schema.Table():
                return _from_table(spec, tables(spec.file), length, _strength(spec, lab))
            case schema.Sum():
                return SumDefect(tuple((unshifted(p), p.shift * length) for p in spec.parts))

    defect = unshifted(spec)
    return SumDefect(((defect, spec.shift * length),)) if spec.shift else defect


def _strength(spec: schema.Table, lab: schema.Laboratory | None) -> float:
    if spec.unit == "scaled":
        return 1.0
    if lab is None:
        raise InputError(f"defect.unit = {spec.unit!r} needs a [laboratory] table")
    return scales(lab).metres * (math.pi / lab.wavelength if spec.unit == "index" else 1.0)


def _from_table(spec: schema.Table, samples: Samples, length: float, strength: float) -> Defect:
    with np.errstate(over="ignore"):
        columns = samples.z * length, samples.kappa * strength, samples.potential * strength
    try:
        return TableDefect(*columns, symmetrize=spec.symmetrize, settled=spec.settled)
    except RowError as error:
        raise InputError(f"{spec.file}: line {samples.lines[error.row]}: {error.cause}") from None
    except InputError as error:
        raise InputError(f"{spec.file}: {error}") from None

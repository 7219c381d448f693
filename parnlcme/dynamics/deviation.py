"""How far a field is from a soliton, up to the soliton's symmetries."""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.equations import intensity_density
from parnlcme.model.soliton import GapSoliton

_WINDOW = 8.0  # tail lengths to either side


def soliton_deviation(soliton: GapSoliton, z: Reals, fields: Complexes) -> float:
    """The L2 distance from the nearest shifted and rotated copy, in a window that moves with it."""
    length, power = 1 / (soliton.decay_rate * soliton.lorentz_factor), intensity_density(fields)
    if not np.isfinite(power).all():
        return math.nan
    centre = float(np.average(z, weights=(power / power.max()) ** 4))
    near = np.abs(z - centre) < _WINDOW * length
    z, fields, h = z[near], fields[:, near], 1e-5 * length
    window = np.exp(-8 * ((z - centre) / (_WINDOW * length)) ** 8)
    residual = fields = (window * fields).ravel()
    for _ in range(2 if near.sum() > 3 else 0):  # Gauss-Newton for the centre
        shape, moved = ((window * soliton.fields(z - centre - shift)).ravel() for shift in (0, h))
        slope = (moved - shape) / h
        slope -= shape * np.vdot(shape, slope) / np.vdot(shape, shape)
        factor = np.vdot(shape, fields) / np.vdot(shape, shape)
        shift = np.vdot(factor * slope, fields).real / np.vdot(factor * slope, factor * slope).real
        residual = fields - factor * (shape + shift * slope)
        centre += float(np.clip(shift, -length, length))
    return (
        float(np.linalg.norm(residual) * math.sqrt(np.ptp(z) / max(len(z) - 1, 1)))
        if len(z)
        else math.nan
    )

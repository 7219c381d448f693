"""Symmetries of a table that its curve has lost: to the knots of a fit, or to sampled steps."""

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.model.gratings.defect import Defect, Mirror
from parnlcme.model.tables.readings import Readings
from parnlcme.model.tables.splines import SLIGHT


def kappa_of(values: Reals) -> Complexes:
    """The columns are V, Re kappa and perhaps Im kappa, so a phase needs no unwrapping."""
    return values[..., 1] + 1j * values[..., 2] if values.shape[-1] > 2 else values[..., 1]


def mirror_of_rows(defect: Defect, readings: Readings, tolerance: float) -> Mirror | None:
    """The mirror about the middle of the rows' changes, if straight lines through them have it."""
    z, values = readings.rows
    weights = np.sum(np.diff(values, axis=0) ** 2, axis=1) / np.diff(z)
    if not weights.any():
        return None
    mirror = _about(defect, float(np.average(z[1:] + z[:-1], weights=weights)) / 2)
    image = 2 * mirror.centre - z
    kappa, potential = kappa_of(values), values[:, 0]
    asymmetry = (
        kappa - mirror.parity * np.interp(image, z, kappa).conj(),
        potential - np.interp(image, z, potential),
    )
    return mirror if np.abs(asymmetry).max() <= tolerance else None


def mirror_of_steps(defect: Defect, readings: Readings, tolerance: float) -> Mirror | None:
    """Move each step within its interval to face another, if the grating is then symmetric."""
    z, values = readings.rows
    steps = readings.steps
    if len(steps) < 2:
        return None
    low, high = z[steps], z[steps + 1]
    least, most = (low + low[::-1]).max() / 2, (high + high[::-1]).min() / 2
    if least >= most:
        return None
    mirror = _about(defect, float(least + most) / 2)
    middles = readings.places
    low_image, high_image = 2 * mirror.centre - high[::-1], 2 * mirror.centre - low[::-1]
    readings.places = (np.maximum(low, low_image) + np.minimum(high, high_image)) / 2
    # The centre is known only to a row, so the smooth parts may be a row apart.
    in_a_row = np.delete(np.abs(np.diff(values, axis=0)), steps, axis=0).max()
    marks = np.union1d(defect.landmarks, readings.places)
    points = (marks[1:] + marks[:-1]) / 2
    image = 2 * mirror.centre - points
    asymmetry = (
        defect.kappa(points) - mirror.parity * defect.kappa(image).conj(),
        defect.potential(points) - defect.potential(image),
    )
    if np.abs(asymmetry).max() <= tolerance + min(2 * in_a_row, 4 * SLIGHT * readings.depth):
        return mirror
    readings.places = middles
    return None


def _about(defect: Defect, centre: float) -> Mirror:
    left, right = defect.kappa_ends
    return Mirror(centre, left / abs(left) * (right / abs(right)))

"""Where a device reflects, from Born's approximation for each of its parts.

A part [a, b] reflects about |int_a^b kappa exp(-2i (frequency Z + int V)) dZ|. The largest of these
over all parts sees the stop band, the sweep of a chirp, and the side bands of a sampled grating.
"""

import math

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.model.device import Device
from parnlcme.numerics.panels import INTEGRATE, Mesh

_MOST_SAMPLES = 2**16


def reflecting_band(device: Device, least: float) -> tuple[float, float]:
    """The frequencies between which some part of the device reflects the amplitude ``least``.

    For a weak grating, the limit is half of its strongest reflection.
    """
    mesh = device.mesh()
    mesh = device.mesh(2 * np.abs(device.potential(mesh.nodes)).mean())
    kappa = device.kappa(mesh.nodes) * np.exp(-2j * _integral(mesh, device.potential(mesh.nodes)))
    low, high = device.ends
    # By parts, no part reflects more than the variation of kappa over twice the frequency.
    variation = np.abs(np.diff(kappa.ravel(), prepend=0, append=0)).sum()
    total = float(np.sum(mesh.weights * np.abs(kappa)))
    farthest = variation / min(least, total / 2)
    count = min(2 ** math.ceil(math.log2(max(farthest * (high - low), 256))), _MOST_SAMPLES)
    z = np.linspace(low, high, count + 1)
    # Straight lines between the nodes would ripple with the panels, and show side bands.
    cells = np.diff(mesh.interpolate(_integral(mesh, kappa), z))
    frequencies = np.pi * np.fft.fftshift(np.fft.fftfreq(2 * count, z[1] - z[0]))
    reflection = np.zeros(2 * count)
    for parts in (2**level for level in range(count.bit_length() - 2)):
        width = 2 * count // parts
        spectra = np.abs(np.fft.fft(cells.reshape(parts, -1), width)).max(axis=0)
        spectra = np.interp(frequencies, frequencies[::parts], np.fft.fftshift(spectra))
        reflection = np.maximum(reflection, spectra)
    found = frequencies[reflection >= min(least, reflection.max() / 2)]
    step = frequencies[1] - frequencies[0]
    return float(found[0] - step), float(found[-1] + step)


def _integral(mesh: Mesh, values: Reals) -> Reals:
    """From the left end to each node."""
    panels = np.sum(mesh.weights * values, axis=1)
    return (np.cumsum(panels) - panels)[:, None] + mesh.widths[:, None] * (values @ INTEGRATE.T)

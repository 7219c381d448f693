"""The resonances of a device that belong to its defect.

A grating with ends also rings between them, just outside its stop band, and a rough one traps light
by chance. The defect's own resonances are those that are made of the ideal grating's modes. Where
there is no ideal grating, or it has no modes, they are those with a barrier on both sides.
"""

import math

import numpy as np

from parnlcme.arrays import Complexes, Reals
from parnlcme.linear.bound_states import bound_states
from parnlcme.linear.poles import Pole, poles
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR, intensity_density
from parnlcme.model.gratings.defect import Defect
from parnlcme.numerics.panels import Mesh, propagate
from parnlcme.steady.decay import Decay
from parnlcme.steady.leaky.mode import LinearQuasiMode
from parnlcme.steady.leaky.profile import QuasiProfile, first_mesh, mirrored

# The first two are conventions.
_LEAST_SHARE = 0.4  # of a resonance's intensity, that must lie in the ideal grating's modes
_LEAST_BARRIER = 0.2  # e-folds by which the barrier on each side must weaken the field
_DEEPEST = 1.5  # the largest leakage, times the effective length


def defect_resonances(device: Device) -> list[LinearQuasiMode]:
    """In ascending order of frequency. Light that leaves in a small part of the time that it takes
    to cross the device is no mode."""
    mesh = device.mesh()
    if np.vdot(mesh.weights, np.abs(device.kappa(mesh.nodes))) < _LEAST_BARRIER:
        return []  # it hardly reflects, and the band to be searched would have no bound
    edge, depth = band_edge(device), _DEEPEST / device.effective_length
    found = [(pole, _profile(device, pole)) for pole in poles(device, (-edge, edge), depth)]
    ideal = _ideal_shapes(device) if found else None
    if ideal is None:
        chosen = [n for n, (_, shape) in enumerate(found) if _barrier(shape) > _LEAST_BARRIER]
    else:
        shares = np.array([_share(profile, ideal) for _, profile in found])
        best = np.argsort(-shares, kind="stable")[: ideal.shape[1]]
        chosen = sorted(best[shares[best] > _LEAST_SHARE].tolist())
    return [_mode(*found[n]) for n in chosen]


def _mode(pole: Pole, profile: QuasiProfile) -> LinearQuasiMode:
    device = profile.device
    decay = Decay(pole.leakage, device.loss, 0.0)
    return LinearQuasiMode(
        device, pole.frequency, pole.frequency_error, decay, pole.decay_error, profile
    )


def band_edge(device: Device) -> float:
    """A |frequency| just beyond the stop band, and beyond the first resonance between the ends."""
    (low, high), strength = device.ends, device.strength
    if device.apodization:
        strength *= np.abs(device.apodization(device.mesh().nodes, device.ends)).max()
    if device.defect.kappa_ends[1] == 0:  # a measured profile may be detuned as a whole
        z, weights = device.mesh().nodes, device.mesh().weights
        weights = weights * np.abs(device.kappa(z)) ** 2
        detuning = _local_detuning(device, device.mesh()).clip(-100 * strength, 100 * strength)
        strength += np.sum(weights * np.abs(detuning)) / weights.sum()
    sweep = abs(device.chirp) * max(-low, high) / 2
    return math.hypot(strength, 1.5 * math.pi / device.effective_length) + sweep


def _profile(device: Device, pole: Pole) -> QuasiProfile:
    """The waves that leave at the two ends, each used only as far as it grows."""
    mesh, parity = first_mesh(device)
    kappa = device.kappa(mesh.nodes)
    detuning = complex(pole.frequency, -pole.leakage) + device.potential(mesh.nodes)
    rows = np.array([[detuning, kappa], [-np.conj(kappa), -detuning]])
    inside, across = propagate(mesh.widths, 1j * np.moveaxis(rows, (0, 1), (2, 3)))
    left, left_logs = _shoot(across, np.array([0j, 1]))
    right, right_logs = _shoot(np.linalg.inv(across)[::-1], np.array([1, 0j]))
    right, right_logs = right[::-1], right_logs[::-1]
    meeting = int(np.argmax(left_logs + right_logs))
    logs = np.append(
        left_logs[:meeting] - left_logs[meeting], right_logs[meeting:] - right_logs[meeting]
    )
    starts = np.concatenate(
        [left[:meeting], right[meeting:] * np.vdot(right[meeting], left[meeting])]
    )
    shape = np.einsum("pnab,pb->apn", inside, (starts * np.exp(logs - logs.max())[:, None])[:-1])
    if parity is not None:
        image = mirrored(shape, parity)
        sign = math.copysign(1, np.vdot(shape, image).real)
        shape, parity = shape + sign * image, sign * parity
    shape /= math.sqrt(np.vdot(mesh.weights, intensity_density(shape)))
    return QuasiProfile(device, KERR, mesh, shape, pole.frequency, pole.decay_rate, 0.0, parity)


def _shoot(across: Complexes, start: Complexes) -> tuple[Complexes, Reals]:
    """The direction of a solution at each edge, and the logarithm of its size."""
    directions, logs = [start], [0.0]
    for matrix in across:
        image = matrix @ directions[-1]
        size = math.hypot(abs(image[0]), abs(image[1]))
        directions.append(image / size)
        logs.append(logs[-1] + math.log(size))
    return np.array(directions), np.array(logs)


def _ideal_shapes(device: Device) -> Complexes | None:
    """An orthonormal basis of the ideal grating's modes between the ends, turned by the chirp."""
    if not isinstance(device.defect, Defect) or not any(device.defect.kappa_ends):
        return None
    mesh = first_mesh(device)[0]
    turn = np.exp(0.25j * device.chirp * mesh.nodes**2)
    factors = np.sqrt(mesh.weights) * np.stack([turn, turn.conj()])
    shapes = [(factors * mode.fields(mesh.nodes)).ravel() for mode in bound_states(device.defect)]
    return np.linalg.qr(np.transpose(shapes))[0] if shapes else None


def _share(profile: QuasiProfile, ideal: Complexes) -> float:
    weighted = (np.sqrt(profile.mesh.weights) * profile.shape).ravel()
    return float(np.sum(np.abs(weighted.conj() @ ideal) ** 2))


def _local_detuning(device: Device, mesh: Mesh) -> Reals:
    """V - phase' / 2 at the nodes. A change of sign of kappa is no turn of its phase."""
    z, kappa = mesh.nodes, device.kappa(mesh.nodes)
    twist = np.angle((kappa[:, 1:] * np.conj(kappa[:, :-1])) ** 2) / (4 * np.diff(z))
    return device.potential(z) - np.pad(twist, [(0, 0), (0, 1)], "edge")


def _barrier(profile: QuasiProfile) -> float:
    """The weaker of the two integrals of the local decay rate, on either side of the peak."""
    device, mesh = profile.device, profile.mesh
    detuning = profile.frequency + _local_detuning(device, mesh)
    rates = np.sqrt(np.maximum(np.abs(device.kappa(mesh.nodes)) ** 2 - detuning**2, 0))
    folds = np.cumsum(mesh.weights * rates)
    before = folds[np.argmax(intensity_density(profile.shape))]
    return float(min(before, folds[-1] - before))

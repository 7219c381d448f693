"""The Evans function of a finite device, on driven states from a plain shot across it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from parnlcme.model.device import Device
from parnlcme.model.equations import KERR
from parnlcme.model.gratings.families import PhaseShift, UniformGrating
from parnlcme.spectra.device.eigenproblem import finite_spectrum
from parnlcme.spectra.device.evans import FiniteEvans, FiniteLinearization
from parnlcme.steady.stationary import Stationary

UNIFORM = Device(UniformGrating(), 2.0)
LOSSY = Device(PhaseShift(np.pi), 4.0, loss=0.002, two_photon=0.005)


def driven(device, frequency, output):
    s, c = device.kerr(KERR)

    def slope(z, e):
        z = np.array(np.clip(z, low + 1e-13, high - 1e-13))
        p, kappa = frequency + 1j * device.loss + device.potential(z), device.kappa(z)
        a, b = np.abs(e) ** 2
        return [
            1j * ((p + s * a + c * b) * e[0] + kappa * e[1]),
            -1j * ((p + s * b + c * a) * e[1] + np.conj(kappa) * e[0]),
        ]

    mesh, start, fields = device.mesh(8.0), [output**0.5 + 0j, 0j], []
    for low, high, z in zip(mesh.edges[-2::-1], mesh.edges[:0:-1], mesh.nodes[::-1], strict=True):
        shot = solve_ivp(
            slope, (high, low), start, "DOP853", [*z[::-1], low], rtol=1e-12, atol=1e-14
        )
        start = shot.y[:, -1]
        fields.insert(0, shot.y[:, -2::-1])
    return Stationary(device, frequency, KERR, mesh, np.stack(fields, axis=1))


@pytest.mark.parametrize(
    ("device", "frequency", "output", "growing"),
    [
        (UNIFORM, 0.0, 0.04565908954624181, []),
        (UNIFORM, 0.0, 0.34475842505092597, [0.1780491129j]),
        (UNIFORM, 0.0, 0.4426102461618295, []),
        (UNIFORM, 0.0, 0.22761952924414725, [0.3176703921j]),
        (UNIFORM, 0.0, 0.5858741227354487, [0.70047901 + 0.1365996798j]),
        (LOSSY, -0.15, 0.0012430154434645692, []),
        (LOSSY, -0.15, 0.004591584651808739, [0.0443619438j]),
        (LOSSY, -0.15, 0.008376053118418058, []),
    ],
)
def test_driven_states_match_an_independent_solver(device, frequency, output, growing):
    found = finite_spectrum(driven(device, frequency, output))
    assert found.verdict == ("unstable" if growing else "stable")
    assert found.eigenvalues == pytest.approx(growing, abs=1e-8)
    assert found.unstable_count == found.winding_number == sum(1 + (b.real > 0) for b in growing)
    assert np.all(found.errors < 1e-8)


def test_without_light_d_is_the_closed_form_of_the_uniform_grating():
    device, frequency = Device(UniformGrating(), 60.0, loss=0.01), 0.3
    mesh = device.mesh()
    state = Stationary(device, frequency, KERR, mesh, np.zeros((2, *mesh.nodes.shape), complex))
    beta = np.array([0.2j, 0.5, 0.7 + 1e-3j, 1.29, 2.5 + 0.1j, -1.1])
    detunings = beta + 0.01j + np.array([[frequency], [-frequency]])
    rates = np.sqrt(1 - detunings**2)
    # cosh(q L) - i (detuning / q) sinh(q L), over exp(q L)
    ratio = -1j * detunings / rates
    expected = ((1 + ratio + (1 - ratio) * np.exp(-120 * rates)) / 2).prod(axis=0)
    assert FiniteEvans(FiniteLinearization(state), 3.0)(beta) == pytest.approx(expected, rel=1e-10)


def test_a_state_that_its_second_solution_contradicts_is_unresolved():
    state, other = driven(UNIFORM, 0.0, 0.44), driven(UNIFORM, 0.0, 0.58)
    assert finite_spectrum(state, other).verdict == "unresolved"


def test_damped_roots_are_roots():
    state = driven(UNIFORM, 0.0, 0.4426102461618295)
    damped = finite_spectrum(state, depth=0.2).damped
    assert len(damped) and np.all(damped.imag < 0)
    assert np.abs(FiniteEvans(FiniteLinearization(state), 5.0)(damped)).max() < 1e-11

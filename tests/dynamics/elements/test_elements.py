"""Spectral elements against their twin, closed forms and orders of convergence."""

import numpy as np
import pytest
from scipy.linalg import expm

import parnlcme as pn
from parnlcme.dynamics import initial, schemes
from parnlcme.dynamics.drive import Drive
from parnlcme.dynamics.elements import twin
from parnlcme.dynamics.elements.grid import ElementGrid
from parnlcme.dynamics.elements.resolution import choose
from parnlcme.dynamics.elements.solver import ElementSolver
from parnlcme.dynamics.overrides import Overrides
from parnlcme.model.device import Device
from parnlcme.model.gratings.families import PhaseShift, UniformGrating
from parnlcme.model.material import Material

TRAP, KERR, LINEAR = (-5, 5), pn.Nonlinearity(), pn.Nonlinearity(0, 0)
EDGES, KAPPAS, POTENTIALS = [-0.737, 0.211, 0.9], [1, -0.6, 1.7, -1], [0, 0.4, -0.3, 0]
SECTIONS = pn.PiecewiseDefect(EDGES, KAPPAS, POTENTIALS)


def run(device, kerr, terms, end, drive=None, **given):
    choice = choose(device, kerr, terms, end, TRAP, Overrides(**given), drive)
    steps = int(np.ceil(end / choice.step - 1e-9))
    solver = choice.solver(end / steps, [], TRAP)
    solver.advance(steps)
    return solver


def measured(solver):
    row = np.empty(len(solver.measured))
    solver.measure(row)
    return dict(zip(solver.measured, row, strict=True))


@pytest.mark.parametrize("layer", [0, 2])
def test_the_kernel_agrees_with_its_twin_and_restores(layer):
    random = np.random.default_rng(layer)
    grid = ElementGrid(np.cumsum(random.uniform(0.5, 1, 8)), layer)
    kappa, *fields = random.normal(size=(3, 7, 16)).view(complex)
    fields, drive = np.array(fields), None if layer else Drive(0.4, 2.0, 0.1)
    material = Material(pn.Nonlinearity(0.7, -1.3), two_photon=0.1)
    media = kappa, random.normal(size=(7, 8)), material, 3 * grid.depth
    scheme = twin.ElementScheme(grid, *media, 0.2, 0.4, 0.05, drive)
    first, second = (ElementSolver(scheme, 0.01, f, [], TRAP) for f in (fields, 0 * fields))
    first.advance(17)
    second.state = first.state
    second.advance(18)
    expected = grid.snapshot(twin.advance(scheme, fields, 0.01, 35))
    assert second.fields() == pytest.approx(expected, abs=1e-12)


def test_steady_light_through_sections_is_that_of_their_transfer_matrices():
    device, frequency = Device(SECTIONS, 3.0, loss=0.4), 0.7
    product, widths = np.eye(2), np.diff([-1.5, *EDGES, 1.5])
    for kappa, potential, width in zip(KAPPAS, POTENTIALS, widths, strict=True):
        detuning = frequency + potential + 0.4j
        product = expm(1j * width * np.array([[detuning, kappa], [-kappa, -detuning]])) @ product
    exact = np.array([1, -product[1, 0]]) / product[1, 1]
    fields = run(device, LINEAR, [], 80, Drive(frequency, 1.0, rise=5.0)).fields()
    assert [fields[0, -1], fields[1, 0]] == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("chirp", [0, 0.8])
def test_light_through_jumps_and_ends_converges_at_order_four(chirp):
    device = Device(SECTIONS, 3.0, chirp=chirp, loss=0.01, two_photon=0.05)
    outputs = []
    for step in (0.02, 0.01, 0.005):
        solver = run(device, KERR, [], 5, Drive(0.3, 0.8, rise=3.0), step=step, spacing=2.5 * step)
        outputs.append(solver.fields()[[0, 1], [-1, 0]])
    coarse, fine = abs(np.diff(outputs, axis=0)).max(axis=1)
    assert np.log2(coarse / fine) > 3.8 and fine < 1e-7


def test_a_mode_on_jumps_converges_beyond_order_six():
    mode = pn.nonlinear_mode(pn.linear_modes(SECTIONS)[1], 0.6)
    errors = []
    for refinement in (0, 1):
        terms = [initial.from_mode(mode)]
        solver = run(Device(SECTIONS), KERR, terms, 2, refinement=refinement)
        turn = np.exp(2j * (solver.carrier - mode.frequency))
        errors.append(abs(solver.fields() - turn * mode.fields(solver.z)).max())
    assert np.log2(errors[0] / errors[1]) > 6 and errors[0] < 1e-6


def test_the_books_of_a_pulse_balance_and_match_the_reference():
    device, drive = Device(UniformGrating(), 3.0, loss=0.005, two_photon=0.05), Drive(0.5, 0.6, 8.0)
    books = measured(run(device, KERR, [], 100, drive))
    energy = 0.6 * 8 * np.sqrt(np.pi / (4 * np.log(2)))
    assert (books["entered"], drive.energy(100)) == pytest.approx((energy, energy), rel=1e-9)
    parts = np.array([books[n] for n in ("flux_right", "flux_left", "absorbed", "intensity")])
    assert parts[:2] / energy == pytest.approx([0.2147, 0.5441], abs=1e-4)
    assert parts.sum() == pytest.approx(energy, rel=1e-7)


@pytest.mark.parametrize(
    ("wavenumber", "width", "end"), [(3, 2, 40), (1, 4, 100), (-0.4, 8, 300), (0, 1, 100)]
)
@pytest.mark.slow
def test_the_layers_send_back_less_than_1e_6(wavenumber, width, end):
    terms, device = [initial.bump(0, width, wavenumber, 1.0)], Device(UniformGrating())
    narrow = choose(device, LINEAR, terms, end, TRAP, Overrides(domain=(-6 * width, 6 * width)))
    grid = narrow.scheme.grid
    extra = int(end / 2 / grid.widths[grid.layer])
    reach = 6 * width + extra * grid.widths[grid.layer]
    given = Overrides(grid.spacing * (1 + 1e-12), domain=(-reach, reach))
    wide = choose(device, LINEAR, terms, end, TRAP, given)
    one, other = (choice.solver(narrow.step, [], TRAP) for choice in (narrow, wide))
    for count in range(1, 51):
        fields = []
        for solver in (one, other):
            solver.advance(steps := round(end / 50 / narrow.step))
            fields.append(
                solver.fields() * np.exp(-1j * solver.carrier * count * steps * narrow.step)
            )
        echo = fields[0] - fields[1][:, 7 * extra : -7 * extra]
        assert abs(echo).max() < 1e-6 * abs(narrow.fields).max()
    assert one.outflow.sum() > 0.9 * terms[0].norm ** 2


@pytest.mark.slow
def test_the_layers_stay_stable_to_time_1e4():
    terms, device = [initial.noise(0, 1, 1.0, 2, seed=2).scaled(0.01)], Device(UniformGrating())
    solver, sizes = run(device, KERR, terms, 1, spacing=0.1, domain=(-8, 8)), []
    for _ in range(4):
        solver.advance(70_000)
        sizes.append(np.linalg.norm(solver.state[4:]))
    assert sizes == sorted(sizes, reverse=True) and abs(solver.fields()).max() < 1e-3


def test_the_diagnostics_of_a_mode_are_its_own():
    mode = pn.nonlinear_mode(pn.linear_modes(pn.PiecewiseDefect([0.3], [-1, 1]))[0], 0.8)
    choice = choose(Device(mode.defect), KERR, [initial.from_mode(mode)], 1, TRAP, Overrides())
    row = np.empty(8)
    choice.solver(choice.step, [1j * choice.fields], (0.3, 99)).measure(row)
    assert row == pytest.approx([0, 0, 0.64, mode.hamiltonian, 0.3, 0.32, 0, -0.64], abs=1e-8)


def test_a_mode_of_two_phase_shifts_off_centre_stays_itself():
    defect = pn.SumDefect([(PhaseShift(2.0), -0.613), (PhaseShift(2.5), 1.31)])
    mode = pn.nonlinear_mode(pn.linear_modes(defect)[-1], 0.4)
    choice = schemes.choose(defect, KERR, [initial.from_mode(mode)], 5, TRAP, Overrides())
    solver = choice.solver(0.02, [], TRAP)
    solver.advance(250)
    turn = np.exp(5j * (solver.carrier - mode.frequency))
    assert solver.fields() == pytest.approx(turn * mode.fields(solver.z), abs=3e-7)


def test_a_soliton_moves_exactly_on_a_complex_background():
    kappa = 1.3 * np.exp(0.9j)
    soliton = pn.GapSoliton(0.5, 1.0, kappa)
    solver = run(Device(UniformGrating(kappa)), KERR, [initial.from_soliton(soliton, 0)], 6)
    turn = np.exp(6j * solver.carrier)
    assert solver.fields() == pytest.approx(turn * soliton.fields(solver.z, 6), abs=1e-6)


def test_a_soliton_that_meets_two_phase_shifts_converges_at_order_four_or_better():
    defect = pn.SumDefect([(PhaseShift(2.0), -0.33), (PhaseShift(1.0), 1.07)])
    terms, trapped = [initial.from_soliton(pn.GapSoliton(0.4, 1.0), -20)], []
    for spacing in (0.16, 0.08, 0.04):
        solver = run(Device(defect), KERR, terms, 60, spacing=spacing, step=spacing / 5)
        trapped.append(solver.intensity_between(*TRAP))
    coarse, fine = abs(np.diff(trapped))
    assert coarse > 16 * fine and fine < 1e-6


def test_a_bump_runs_one_way_on_a_complex_background():
    kappa = np.exp(2.1j)
    terms = [initial.bump(0, 5, 1.0, kappa).scaled(1e-3)]
    books = measured(run(Device(UniformGrating(kappa)), KERR, terms, 10))
    assert books["centre"] == pytest.approx(10 / np.sqrt(2), rel=0.02)

from dataclasses import replace

import numpy as np
import pytest

import parnlcme as pn
from parnlcme.dynamics import initial
from parnlcme.dynamics.differences import twin as upwind_twin
from parnlcme.dynamics.differences.resolution import choose
from parnlcme.dynamics.differences.solver import UpwindSolver
from parnlcme.dynamics.differences.stencil import SIXTH, Stencil
from parnlcme.dynamics.differences.twin import Scheme
from parnlcme.dynamics.even_grid import Grid
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.solver import MEASURED
from parnlcme.model.gratings.families import UniformGrating
from parnlcme.model.material import Material

TRAP, SOLITON = (-5, 5), pn.GapSoliton(0.5, 1.0)
both_orders = pytest.mark.parametrize("order", [6, 10])


def soliton_at_time_4(spacing, step, order=None, domain=(-26, 28)):
    terms = [initial.from_soliton(SOLITON, 0)]
    given = Overrides(spacing, step, domain, order=order)
    choice = choose(UniformGrating(), pn.Nonlinearity(), terms, 4, TRAP, given)
    solver = UpwindSolver(choice.scheme, step, choice.fields, [], TRAP)
    solver.advance(round(4 / step))
    return solver.grid.z[solver.grid.inside], solver.fields() * np.exp(-4j * solver.carrier)


def test_the_moving_soliton_converges_at_order_six_in_space():
    runs = [soliton_at_time_4(spacing, 0.002) for spacing in (0.1, 0.05)]
    coarse, fine = (abs(fields - SOLITON.fields(z, 4)).max() for z, fields in runs)
    assert np.log2(coarse / fine) == pytest.approx(6, abs=0.3)


def test_the_wider_stencil_converges_at_order_ten():
    runs = [soliton_at_time_4(spacing, 0.0005, 10, (-40, 40)) for spacing in (0.08, 0.04)]
    coarse, fine = (abs(fields - SOLITON.fields(z, 4)).max() for z, fields in runs)
    assert np.log2(coarse / fine) == pytest.approx(10, abs=0.5)


def test_the_sixth_order_stencil_is_the_papers():
    assert (SIXTH.taps.tolist(), SIXTH.divisor) == ([1, -8, 30, -80, 35, 24, -2], 60)


@both_orders
def test_a_stencil_damps_at_the_rate_that_the_spacing_is_chosen_by(order):
    stencil, angles = Stencil(order), np.linspace(0, 2 * np.pi, 201)
    loss = (2 * np.sin(angles / 2)) ** (order + 2) / stencil.divisor
    assert 2 * stencil.symbol.real == pytest.approx(loss, abs=1e-13)


def test_the_moving_soliton_converges_at_order_four_in_time():
    a, b, c = (soliton_at_time_4(0.1, step)[1] for step in (0.04, 0.02, 0.01))
    assert np.log2(abs(a - b).max() / abs(b - c).max()) == pytest.approx(4, abs=0.2)


@both_orders
def test_the_kernel_agrees_with_its_twin(order):
    terms, kerr = [initial.noise(0, 2, 1.0, 2, seed=1).scaled(1.5)], pn.Nonlinearity(0.7, -1.3)
    given = Overrides(0.05, domain=(-4, 4), order=order)
    choice = choose(pn.OddDefect(1, 1, 1), kerr, terms, 5, TRAP, given)
    solver = UpwindSolver(choice.scheme, choice.step, choice.fields, [], TRAP)
    solver.advance(200)
    state = upwind_twin.advance(
        choice.scheme, upwind_twin.start(choice.scheme, choice.fields), choice.step, 200
    )
    assert solver.outflow.min() > 0.01
    assert solver.fields() == pytest.approx(state[:, solver.grid.inside], abs=1e-12)


@pytest.mark.parametrize(("count", "layer"), [(16, 8), (24, 8), (16, 40), (136, 24)])
@both_orders
def test_strips_shorter_than_the_stencil_agree_with_the_twin_and_restore(count, layer, order):
    grid, random = Grid(0.0, 0.1, count, layer), np.random.default_rng(count + layer)
    kappa, potential = random.normal(size=(2, grid.size))
    stencil, material = Stencil(order), Material(pn.Nonlinearity(0.7, -1.3))
    scheme = Scheme(grid, stencil, kappa, potential, material, 3 * grid.depth, 0.2, 0.4)
    fields = random.normal(size=(2, 2 * grid.size)).view(complex)
    first, second = (UpwindSolver(scheme, 0.02, f, [], TRAP) for f in (fields, 0 * fields))
    first.advance(7)
    second.state = first.state
    second.advance(8)
    state = upwind_twin.advance(scheme, upwind_twin.start(scheme, fields), 0.02, 15)
    parts = second.state[::2] + 1j * second.state[1::2]
    assert parts[:2] == pytest.approx(state[:, : grid.size], abs=1e-13)
    psi = parts[2:, grid.depth > 0] / (stencil.divisor * grid.spacing)
    assert psi == pytest.approx(state[:, grid.size :], abs=1e-13)


@pytest.mark.parametrize(
    ("wavenumber", "width", "end"), [(3, 2, 40), (1, 4, 100), (-0.4, 8, 300), (0, 1, 100)]
)
@both_orders
def test_the_layers_send_back_less_than_1e_6(wavenumber, width, end, order):
    terms, linear = [initial.bump(0, width, wavenumber, 1.0)], pn.Nonlinearity(0, 0)
    given = Overrides(domain=(-6 * width, 6 * width), order=order)
    narrow = choose(UniformGrating(), linear, terms, end, TRAP, given)
    spacing, reach = narrow.scheme.grid.spacing, 6 * width + end / 2
    given = Overrides(spacing, domain=(-reach, reach), order=order)
    wide = choose(UniformGrating(), linear, terms, end, TRAP, given)
    one = UpwindSolver(narrow.scheme, narrow.step, narrow.fields, [], TRAP)
    other = UpwindSolver(
        replace(wide.scheme, carrier=one.carrier), narrow.step, wide.fields, [], TRAP
    )
    first = round((one.grid.first - other.grid.first) / spacing)
    for _ in range(50):
        for solver in (one, other):
            solver.advance(round(end / 50 / narrow.step))
        echo = one.fields() - other.fields()[:, first : first + one.grid.count]
        assert abs(echo).max() < 1e-6 * abs(narrow.fields).max()
    assert one.outflow.sum() > 0.9 * terms[0].norm ** 2


@pytest.mark.parametrize("defect", [UniformGrating(), pn.EvenDefect(-1, 2)])
@both_orders
def test_the_layers_stay_stable_to_time_1e4(defect, order):
    terms = [initial.noise(0, 1, 1.0, 2, seed=2).scaled(0.01)]
    given = Overrides(0.1, domain=(-8, 8), order=order)
    choice = choose(defect, pn.Nonlinearity(), terms, 1e4, TRAP, given)
    solver, sizes = UpwindSolver(choice.scheme, choice.step, choice.fields, [], TRAP), []
    for _ in range(4):
        solver.advance(round(2500 / choice.step))
        sizes.append(np.linalg.norm(solver.state))
    assert sizes == sorted(sizes, reverse=True) and abs(solver.fields()).max() < 1e-3


@both_orders
def test_the_diagnostics_of_a_mode_are_its_own(order):
    mode = pn.nonlinear_mode(pn.linear_modes(pn.SumDefect([(pn.OddDefect(1, 1, 1), 0.5)]))[0], 1.0)
    terms = [initial.from_mode(mode)]
    choice = choose(mode.defect, mode.nonlinearity, terms, 1, TRAP, Overrides(order=order))
    row = np.empty(len(MEASURED) + 2)
    UpwindSolver(
        choice.scheme, choice.step, choice.fields, [1j * choice.fields], (0.5, 99)
    ).measure(row)
    assert row == pytest.approx([0, 0, 1, mode.hamiltonian, 0.5, 0.5, 0, -1], abs=1e-7)


@pytest.mark.parametrize(("order", "stable", "unstable"), [(6, 0.055, 0.061), (10, 0.06, 0.066)])
def test_a_step_is_refused_only_beyond_the_stability_limit(order, stable, unstable):
    def with_step(step):
        terms = [initial.from_soliton(SOLITON, 0)]
        given = Overrides(0.05, step, order=order)
        return choose(UniformGrating(), pn.Nonlinearity(), terms, 4, TRAP, given)

    choice = with_step(stable)
    solver = UpwindSolver(choice.scheme, choice.step, choice.fields, [], TRAP)
    solver.advance(2000)
    assert abs(solver.fields()).max() < 1
    with pytest.raises(pn.InputError, match="unstable"):
        with_step(unstable)

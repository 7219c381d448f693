import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import parnlcme as pn
from parnlcme.dynamics import initial
from parnlcme.dynamics.differences.resolution import choose
from parnlcme.dynamics.even_grid import Grid
from parnlcme.dynamics.overrides import Overrides


def scheme_for(defect, **given):
    terms = [initial.from_soliton(pn.GapSoliton(0.3, 0.8), -10)]
    return choose(defect, pn.Nonlinearity(), terms, 10, (-5, 5), Overrides(**given)).scheme


def test_a_smooth_defect_gets_order_ten_on_a_coarser_grid():
    chosen, papers = (scheme_for(pn.EvenDefect(1, 3), order=order) for order in (None, 6))
    assert (chosen.stencil.order, papers.stencil.order) == (10, 6)
    assert chosen.grid.spacing > 1.5 * papers.grid.spacing
    assert scheme_for(pn.EvenDefect(1, 3), spacing=0.05).stencil.order == 6


@pytest.mark.parametrize(
    "defect",
    [
        pn.PiecewiseDefect([-1, 1], [1, 0.99, 1]),
        pn.PiecewiseDefect([0], [-1, 1]),
        pn.FunctionDefect(lambda z: 1 - 0.3 * np.exp(-3 * abs(z))),
    ],
    ids=["small jumps", "pi shift", "kink"],
)
def test_a_rough_defect_keeps_order_six_and_its_fine_grid(defect):
    chosen, tenth = scheme_for(defect), scheme_for(defect, order=10)
    assert (chosen.stencil.order, tenth.stencil.order) == (6, 10)
    assert tenth.grid.spacing <= chosen.grid.spacing


@given(st.floats(-3, 3), st.floats(0, 3))
def test_a_window_between_points_is_integrated_to_a_high_order(low, width):
    grid = Grid(-10.0, 0.1, 200, 8)
    exact = math.sqrt(math.pi) / 2 * (math.erf(low + width) - math.erf(low))
    weights = grid.weights_between(low, low + width)
    assert weights @ np.exp(-(grid.z**2)) == pytest.approx(exact, abs=1e-9)
    outside = grid.weights_between(-np.inf, low) + grid.weights_between(low + width, np.inf)
    assert weights + outside == pytest.approx(grid.weights, abs=1e-14)

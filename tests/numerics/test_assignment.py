import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from parnlcme.numerics.assignment import cheapest_pairs


def test_the_total_is_scipys_with_or_without_ties():
    rng = np.random.default_rng(0)
    for trial in range(300):
        cost = np.round(rng.random(rng.integers(1, 12, 2)) * 5, 12 * (trial % 2))
        rows, columns = zip(*cheapest_pairs(cost), strict=True)
        assert len(set(rows)) == len(set(columns)) == len(rows) == min(cost.shape)
        assert cost[rows, columns].sum() == pytest.approx(cost[linear_sum_assignment(cost)].sum())

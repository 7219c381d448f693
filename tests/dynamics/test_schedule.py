from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from parnlcme.dynamics.schedule import Schedule


@given(
    st.floats(0.1, 50), st.booleans(), st.integers(1, 300), st.integers(1, 40), st.integers(1, 90)
)
def test_chunks_hold_each_record_once(end, keep_step, samples, snapshots, chunk):
    schedule = Schedule.of(end, 0.1, keep_step, samples, snapshots)
    cuts = [-1, *range(chunk, schedule.steps, chunk), schedule.steps]
    marks = [schedule.marks(schedule.samples, *pair) for pair in pairwise(cuts)]
    numbers, steps = np.concatenate(marks, axis=1)
    assert numbers.tolist() == list(range(schedule.samples + 1))
    assert (steps[0], steps[-1]) == (0, schedule.steps) and np.all(np.diff(steps) > 0)
    assert schedule.step <= 0.1 * (1 + 1e-8)

import pytest

import parnlcme as pn
from parnlcme.linear.bound_states import choose_nearest


@pytest.mark.parametrize("b", [3.0, 3.01, 3.02, 3.03, 3.04, 3.05])
def test_a_tie_goes_to_the_lower_mode_with_a_warning(b):
    modes = pn.linear_modes(pn.EvenDefect(b, 3))
    number, warning = choose_nearest(modes, 0.0)
    assert number == 0
    assert "equally near 0; the lower one" in warning
    assert choose_nearest(modes[::-1], 0.0).number == 1


@pytest.mark.parametrize(("frequency", "number"), [(1e-9, 1), (-1e-9, 0), (1e300, 1), (-5, 0)])
def test_a_clear_choice_has_no_warning(frequency, number):
    assert choose_nearest(pn.linear_modes(pn.EvenDefect(3, 3)), frequency) == (number, "")

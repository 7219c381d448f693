import numpy as np
import pytest

from parnlcme.dynamics.diagnostics.capture import bracket
from parnlcme.dynamics.diagnostics.growth import fit_growth

TIME = np.linspace(0, 200, 801)


def test_growth_is_found_between_a_floor_and_saturation():
    signal = np.hypot(1e-6, 1e-8 * np.exp(0.1 * TIME) * (1 + 0.3 * np.sin(2 * TIME)))
    assert fit_growth(TIME, np.tanh(signal)).rate == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize(
    "signal",
    [
        1e-5 * (1 + TIME),
        1e-7 * (1 + TIME**2),
        1e-4 * (1.1 + np.sin(TIME / 40)),
        1e-3 * np.exp(-TIME / 50),
        0 * TIME,
    ],
)
def test_what_is_not_exponential_growth_has_no_rate(signal):
    assert fit_growth(TIME, signal) is None


def test_a_bracket_says_when_it_is_in_doubt():
    clean = {0.1: "reflected", 0.2: "trapped", 0.3: "transmitted"}
    assert vars(bracket(clean)) == {"low": 0.2, "high": 0.3, "reason": ""}
    assert "undecided" in bracket(clean | {0.25: "undecided"}).reason
    assert "though a slower one is" in bracket(clean | {0.4: "trapped"}).reason
    assert "no speed" in bracket({0.1: "trapped"}).reason

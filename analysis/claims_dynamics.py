"""The paper's claims about dynamics, each checked by a number."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from validation import TREND, Claim, CrossCheck

import parnlcme as pn


class _Run:
    def __init__(self, results: pn.Results, member: int) -> None:
        self.row, self.series = results.table("members")[member], results.series(member)

    def amplitude(self, frequency: float) -> NDArray[Any]:
        return np.abs(
            self.series["projection"][:, np.argmin(np.abs(self.series["mode"] - frequency))]
        )

    def gain(self, frequency: float) -> float:
        return _gain(self.amplitude(frequency))


def _gain(signal: NDArray[Any]) -> float:
    """The mean over the last tenth of the run, over that of the first."""
    tenths = np.array_split(signal, 10)
    return float(tenths[-1].mean() / tenths[0].mean())


def _grows(subject: str, value: float) -> Claim:
    return Claim(subject, "grows", value, value > 1 + TREND)


def _decays(subject: str, value: float) -> Claim:
    return Claim(subject, "decays", value, value < 1 - TREND)


def _steady(subject: str, value: float) -> Claim:
    return Claim(subject, "no trend", value, abs(value - 1) < TREND)


def _at_evans_rate(subject: str, run: _Run) -> CrossCheck:
    return CrossCheck(subject, run.row["predicted_growth_rate"], run.row["growth_rate"])


def dynamics_claims(results: dict[str, pn.Results]) -> Iterator[Claim | CrossCheck]:
    def runs(job: str) -> list[_Run]:
        return [_Run(results[job], member) for member in results[job].recorded_members]

    stable, unstable, linear = runs("dynamics-1")
    yield _decays(
        "Dynamics 1a: gain of the perturbation at norm 1.0", _gain(stable.series["deviation"])
    )
    yield _grows(
        "Dynamics 1b: gain of the perturbation at norm 1.6", _gain(unstable.series["deviation"])
    )
    yield _at_evans_rate("Dynamics 1b: growth rate of a small perturbation", linear)

    left, right, both = runs("dynamics-2.1")
    yield _grows("Dynamics 2.1a: gain of the right mode", left.gain(1))
    yield _at_evans_rate("Dynamics 2.1a: growth rate of the right mode", left)
    yield _decays("Dynamics 2.1b: gain of the left mode", right.gain(-1))
    yield _decays("Dynamics 2.1c: gain of the left mode", both.gain(-1))
    yield _decays("Dynamics 2.1c: gain of the right mode", both.gain(1))

    below, above, further = runs("dynamics-2.2")[:3]
    yield _steady("Dynamics 2.2a: gain of the right mode at norm 0.6", below.gain(1))
    yield _at_evans_rate("Dynamics 2.2b: growth rate of the right mode at norm 0.9", above)
    yield _at_evans_rate("Dynamics 2.2c: the same at norm 1.0", further)

    weak, strong = runs("dynamics-3")
    yield _decays("Dynamics 3a: gain of the mode at -2", weak.gain(-2))
    yield _at_evans_rate("Dynamics 3b: growth rate toward the mode at 1", strong)
    lead = float(strong.amplitude(1)[-100:].mean() / strong.amplitude(2)[-100:].mean())
    yield Claim("Dynamics 3b: final amplitude at 1 over that at 2", "overtakes", lead, lead > 1)

    resonant, apart = runs("nls-double-well")
    yield _grows("NLS/GP, L = 1: gain of the ground state", resonant.gain(-2))
    yield _decays("NLS/GP, L = 1: gain of the excited state", resonant.gain(0))
    yield _steady("NLS/GP, L = 2: gain of the excited state", apart.gain(0))

    (capture,) = runs("five-mode-capture")
    highest, next_highest = (capture.amplitude(f) for f in capture.series["mode"][:-3:-1])
    caught = int(np.argmax(highest))
    early, late = (
        float(highest[caught] / next_highest[caught:][:50].mean()),
        float(highest[-50:].mean() / next_highest[-50:].mean()),
    )
    yield Claim("Five modes: highest mode over the next, on capture", "above 1", early, early > 1)
    yield Claim("Five modes: the same at the end", "below 1", late, late < 1)

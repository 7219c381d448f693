"""Divide an arc of driven states into stable and unstable stretches, and solve for the onsets.

Where the input falls as the output rises, D(0) has the other sign than D(i infinity), so a real
perturbation grows. Where it rises, stability changes only as a pair of roots crosses the real axis.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.bifurcation.dissipative.root_paths import LEAD, stays_below
from parnlcme.bifurcation.driven_records import DrivenEvent, Stretch, Verdict
from parnlcme.errors import ConvergenceError
from parnlcme.linear.poles import SAFETY
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.spectra.device.damped_roots import STEP, DampedRoots, Determinant, damped_roots
from parnlcme.spectra.device.eigenproblem import finite_spectrum
from parnlcme.steady.driven.s_curve import Arc, Mark, SCurve

_LONGEST = 2.0  # a cell, in SCurve.distance: about the phase by which it can turn a perturbation
_NARROWEST = 1e-9  # a cell, relative to its input power
_DOUBTFUL = 1 / 64  # of the arc's first cells: how closely an unresolved state is hemmed in
_MOST_SPECTRA = 400


class _Sample:
    def __init__(self, curve: SCurve, output: float) -> None:
        self.curve, self.output = curve, output
        self.state, finer = curve.shot(output).state, curve.shot(output, finer=True)
        self.power = abs(finer.incoming) ** 2
        self.spectrum = finite_spectrum(self.state, finer.state)
        self.verdict, self.growth = self.spectrum.verdict, self.spectrum.growth_rate

    @cached_property
    def roots(self) -> DampedRoots:
        return self.roots_at(self.output)

    def roots_at(self, output: float) -> DampedRoots:
        """Of this state, or of one very near it. The output's power is the curve's parameter."""
        states, step = self.curve.states_from(output, STEP, 3)
        right = float(self.spectrum.contour.real.max())
        return damped_roots(states, np.array([output**2]), np.array([step]), right)


class _Cell(NamedTuple):
    first: _Sample
    last: _Sample
    verdict: Verdict
    reason: str = ""


def chart(curve: SCurve, arc: Arc) -> tuple[list[Stretch], list[DrivenEvent]]:
    """The stretches of an arc in ascending order of the output, and the onsets between them.

    A stable stretch ends on the safe side of a fold or an onset, by about 1e-9 of the power.
    """
    frequency = curve.shooter.frequency
    if not arc.rises:
        return [_stretch(frequency, arc.first, arc.last, "unstable")], []
    walk = _Walk(curve, arc)
    stretches = []
    for _, run in groupby(walk.cells(), lambda cell: cell and cell.verdict):
        if cells := [cell for cell in run if cell]:
            stretches.append(_stretch(frequency, cells[0].first, cells[-1].last, *cells[0][2:]))
    return stretches, walk.onsets


def _stretch(
    frequency: float,
    first: Mark | _Sample,
    last: Mark | _Sample,
    verdict: Verdict,
    reason: str = "",
) -> Stretch:
    return Stretch(
        frequency=frequency,
        input_start=first.power,
        input_stop=last.power,
        output_start=first.output**2,
        output_stop=last.output**2,
        verdict=verdict,
        reason=reason,
    )


class _Walk:
    """Along a rising arc, in cells that are halved until their verdict holds throughout."""

    def __init__(self, curve: SCurve, arc: Arc) -> None:
        self.curve, self.arc, self.spent = curve, arc, 0
        self.onsets: list[DrivenEvent] = []

    def cells(self) -> Iterator[_Cell | None]:
        """In order, with None for the sliver around an onset."""
        low, high = self.curve.inset(self.arc)
        count = 1 + int((self.curve.distance(high) - self.curve.distance(low)) / _LONGEST)
        inner = [self.curve.between(low, high, k / count) for k in range(1, count)]
        samples = [self._sample(output) for output in sorted({low, *inner, high})]
        for end, sample in zip(self.arc, (samples[0], samples[-1]), strict=True):
            sample.power = sample.power if end.is_fold else end.power
        for first, last in pairwise(samples):
            self.spent = 0
            yield from self._divided(first, last, 1.0)

    def _sample(self, output: float) -> _Sample:
        self.spent += 1
        return _Sample(self.curve, output)

    def _divided(self, first: _Sample, last: _Sample, share: float) -> Iterator[_Cell | None]:
        verdicts = {first.verdict, last.verdict}
        doubt = first.spectrum.reason or last.spectrum.reason
        if doubt and (share <= _DOUBTFUL or (len(verdicts) == 1 and share < 0.3)):
            yield _Cell(first, last, "unresolved", doubt)
            return
        if self.spent > _MOST_SPECTRA or last.power - first.power < _NARROWEST * last.power / 100:
            reason = "its eigenvalues could not be followed from one state to the next"
            yield _Cell(first, last, "unresolved", doubt or reason)
            return
        if verdicts == {"stable", "unstable"} and (found := self._onset(first, last)):
            before, after, event = found
            yield from self._divided(first, before, share)
            self.onsets.append(event)
            yield None
            yield from self._divided(after, last, share)
            return
        middle = self._sample(self.curve.between(first.output, last.output, 0.5))
        if verdicts == {middle.verdict} and _holds_throughout(first, middle, last):
            yield _Cell(first, last, middle.verdict)
            return
        yield from self._divided(first, middle, share / 2)
        yield from self._divided(middle, last, share / 2)

    def _onset(self, first: _Sample, last: _Sample) -> tuple[_Sample, _Sample, DrivenEvent] | None:
        """Solve Im beta = 0 for the one root that grows, if it can be followed across the cell."""
        begins = last.verdict == "unstable"
        stable, unstable = (first, last) if begins else (last, first)
        if unstable.spectrum.unstable_count != 2 or len(unstable.spectrum.eigenvalues) != 1:
            return None
        known = {unstable.output: complex(unstable.spectrum.eigenvalues[0])}

        def root(output: float, finer: bool = False) -> complex:
            guess = known[min(known, key=lambda other: abs(other - output))]
            state = self.curve.shot(output, finer).state
            beta = Determinant(state, guess.real, guess.imag).root_near(guess)
            if beta is None:
                raise ConvergenceError("the root was lost")
            known.setdefault(output, beta)
            return beta

        try:
            ends = np.array([[stable.output], [unstable.output]])
            growths = np.array([[root(stable.output).imag], [unstable.growth]])
            if growths[0] >= 0:
                return None
            output = bracketed_roots(
                lambda x, _: np.array([root(x.item()).imag]),
                (ends[0], ends[1]),
                (growths[0], growths[1]),
                tolerance=1e-11 * (last.output - first.output),
            ).item()
            beta, probe = root(output, finer=True), 1e-3 * (unstable.output - output)
            slope = abs((root(output + probe) - known[output]).imag / probe)
        except ConvergenceError:
            return None
        error = (abs(beta.imag) + SAFETY * abs(beta - known[output]) + 1e-14 * abs(beta)) / slope
        margin = 2 * error + 3 * stable.spectrum.floor / slope
        if not first.output < output - margin < output + margin < last.output:
            margin = min(output - first.output, last.output - output) / 2
        before, after = self._sample(output - margin), self._sample(output + margin)
        if (before.verdict, after.verdict) != (first.verdict, last.verdict):
            return None
        mark = self.curve.mark(output)
        event = DrivenEvent(
            kind="self_pulsing",
            frequency=self.curve.shooter.frequency,
            input_power=mark.power,
            input_error=mark.error + abs(after.power - before.power) * error / (2 * margin),
            output_power=output**2,
            description="self-pulsing begins" if begins else "self-pulsing ends",
            pulsing_frequency=abs(beta.real),
        )
        return before, after, event


def _holds_throughout(*samples: _Sample) -> bool:
    first, middle, last = samples
    if middle.verdict == "unstable":
        # The largest of several growth rates has corners, but only where it is above its chord.
        return (first.growth + last.growth) / 2 - middle.growth < 0.3 * middle.growth
    if middle.verdict == "unresolved":
        return False
    lead = LEAD if first.output == 0 else 0.0
    try:
        start = first.roots_at(math.sqrt(lead) * last.output) if lead else first.roots
        roots = start, middle.roots, last.roots
    except ConvergenceError:
        return False
    return stays_below(roots, [sample.spectrum.floor for sample in samples], 2 * lead).resolved

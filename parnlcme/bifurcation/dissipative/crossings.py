"""Where the number of growing eigenvalues of a quasi-mode changes along its branch."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.bifurcation.curves import FOLD, Eigenvalue, Sample
from parnlcme.bifurcation.dissipative.criterion import separation
from parnlcme.bifurcation.dissipative.quasi_modes import QuasiFinding
from parnlcme.bifurcation.events import Event, Mark, Name, Witness, scenario
from parnlcme.steady.leaky.collocation import odd_variation
from parnlcme.steady.leaky.problem import QuasiBranch

_MAX_PROBES = 80
_MANY = 8  # growing eigenvalues
_TELLING = 1e-3  # a damping below this fraction of the growth beside it may be that of a collision


def count(sample: Sample) -> int:
    return sum(1 + (eigenvalue.re > 0) for eigenvalue in sample.eigenvalues)


def _matters(low: Sample, high: Sample) -> bool:
    """A root through the origin always does; one oscillation more among many does not."""
    return min(count(low), count(high)) < _MANY or (count(low) - count(high)) % 2 == 1


def narrow(
    low: QuasiFinding, high: QuasiFinding, look: Callable[[float], QuasiFinding], tolerance: float
) -> None:
    """Look until each change of the count lies in a bracket of this width, or in a stretch where
    the spectrum is unresolved. A very slow root gets the wider bracket that its error allows."""
    seen, brackets = [low, high], [(low.sample, high.sample)]
    while brackets and len(seen) < _MAX_PROBES * (1 + abs(count(high.sample) - count(low.sample))):
        (left, right), sizes = brackets.pop(), [np.inf] * 4
        blind: list[float] = []
        for _ in range(_MAX_PROBES):
            if separation(left, right) <= tolerance or not _matters(left, right):
                break
            sizes.append(right.position - left.position)
            path = _path(left, right, seen)
            if sizes[-1] <= path.blur:
                break
            least = 0.9 * max(tolerance / separation(left, right) * sizes[-1], path.blur)
            if blind := [at for at in blind if left.position < at < right.position]:
                position = _beside(left.position, right.position, blind, least)
            elif sizes[-1] > sizes[-5] / 2:
                position = (left.position + right.position) / 2
            else:
                aim = _onset(left, right, path, least)
                position = min(max(aim, left.position + least), right.position - least)
            if not left.position < position < right.position:
                break
            seen.append(look(position))
            sample = seen[-1].sample
            if not sample.resolved:
                blind.append(position)
            elif count(sample) == count(left):
                left = sample
            else:
                brackets += [(sample, right)] * (count(sample) != count(right))
                right = sample


def _beside(left: float, right: float, blind: list[float], least: float) -> float:
    """A place between the unresolved ones and the farther end; NaN if both ends are near them."""
    reach = max(max(blind) - min(blind), least)
    gap, start, sense = max(
        (min(blind) - left, min(blind), -1), (right - max(blind), max(blind), 1)
    )
    return start + sense * min(2 * reach, gap / 2) if gap > 3 * reach else np.nan


class _Path(NamedTuple):
    """Up to three growth rates of a new eigenvalue, above the floor and in units of that at the
    position ``origin``, with their ``steps`` from there. Empty unless they are monotonic."""

    origin: float
    steps: Reals
    rates: Reals
    blur: float = 0.0  # the step in which the root moves by its error


def _path(left: Sample, right: Sample, seen: list[QuasiFinding]) -> _Path:
    near, root = _new_eigenvalue(left, right)
    middle, sense = (left.position + right.position) / 2, 1 if near is right else -1
    known = []
    for finding in sorted(seen, key=lambda finding: abs(finding.sample.position - middle))[:8]:
        roots = [e.beta for e in finding.sample.eigenvalues]
        roots += [complex(damped.re, damped.im) for damped in finding.damped]
        roots = [beta for beta in roots if (beta.real == 0) == (root.re == 0)]
        if finding.sample.resolved and roots:
            rate = min(roots, key=lambda beta: abs(beta - root.beta)).imag - finding.details.floor
            beyond = sense * (finding.sample.position - middle) > 0
            if rate > 0 if beyond else rate < -_TELLING * root.im:
                known.append((finding.sample.position - near.position, rate / root.im))
    steps, rates = np.reshape(sorted(known, key=lambda pair: abs(pair[1]))[:3], (-1, 2)).T
    if len(rates) < 2 or np.any(sense * np.diff(rates[np.argsort(steps)]) <= 0):
        return _Path(near.position, np.empty(0), np.empty(0))
    return _Path(near.position, steps, rates, root.error / root.im * np.ptp(steps) / np.ptp(rates))


def _onset(left: Sample, right: Sample, path: _Path, least: float) -> float:
    """Where the growth rate g of the new eigenvalue meets the floor.

    The position is a parabola in g, whether a root crosses the axis or two collide on it. Before a
    collision g says nothing, so a guess that may be wrong errs towards the unstable side.
    """
    middle, steps, rates = (left.position + right.position) / 2, path.steps, path.rates
    if not len(rates):
        return middle
    line = (steps[0] * rates[1] - steps[1] * rates[0]) / (rates[1] - rates[0])
    guess = np.linalg.solve(np.vander(rates), steps)[-1] if len(rates) == 3 else line
    if rates.min() > 0:  # the error of a parabola through three rates is like their product
        guess *= 1 - 0.03 * min(abs(guess) / np.ptp(steps), 1) * (abs(guess) > 3 * least)
    aim = path.origin + float(guess)
    return aim if left.position - least < aim < right.position + least else middle


def _new_eigenvalue(low: Sample, high: Sample) -> tuple[Sample, Eigenvalue]:
    """The more unstable of two samples, and the eigenvalue that the other lacks."""
    more, fewer = (low, high) if count(low) > count(high) else (high, low)
    new = list(more.eigenvalues)
    for old in sorted(fewer.eigenvalues, key=lambda eigenvalue: -eigenvalue.im)[: len(new) - 1]:
        new.pop(int(np.argmin([abs(eigenvalue.beta - old.beta) for eigenvalue in new])))
    return more, min(new, key=lambda eigenvalue: eigenvalue.im)


def events(branch: QuasiBranch, samples: Sequence[Sample]) -> list[Event]:
    """One wherever two neighbours, among the resolved samples, differ in their count."""
    pairs = pairwise(sample for sample in samples if sample.resolved)
    changes = [_event(branch, low, high) for low, high in pairs if count(low) != count(high)]
    return _at_zero(samples[0]) + changes


def _event(branch: QuasiBranch, low: Sample, high: Sample) -> Event:
    more, root = _new_eigenvalue(low, high)
    begins = more is high
    name = Name(0, f"an oscillation that {'begins' if begins else 'ceases'} to gain on the mode")
    witness = Witness(more, more.eigenvalues.index(root))
    # A pair that barely grows can meet on the axis, and lose one root, all within one bracket.
    is_static = not root.re or (count(high) - count(low)) % 2 == 1
    return Event(
        _static_name(branch, low.position, high.position) if is_static else name,
        1 if begins else -1,
        witness,
        complex(0 if is_static else root.re),
        Mark.of(low),
        Mark.of(high),
    )


def _at_zero(first: Sample) -> list[Event]:
    name, zero = Name(0, "another resonance leaks more slowly than this one"), Mark.of(first)
    roots = enumerate(first.eigenvalues) if first.position == 0 else ()
    return [Event(name, 1, Witness(first, n), root.beta, zero, zero) for n, root in roots]


def _static_name(branch: QuasiBranch, low: float, high: float) -> Name:
    """Decay shifts the onset a little from a fold, so the steps beside it count too."""
    nodes = branch.nodes[int(low) : int(high) + 2]
    if nodes[0].profile.parity is not None:
        signs = {odd_variation(node.profile)[0] for node in nodes}
    else:
        signs = {node.orientation for node in nodes} - {0}
    if len(signs) > 1:
        return scenario(4)
    slopes = [node.tangent.intensity for node in branch.nodes[max(int(low) - 1, 0) : int(high) + 3]]
    return Name(0, FOLD if min(slopes) < 0 < max(slopes) else "a root crosses the origin")

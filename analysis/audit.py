"""Audit the stable intervals of random devices against fresh spectra.

Each seed is one device, one of its modes, and one sign of the Kerr effect. Its whole branch is
surveyed, and then a fresh spectrum is taken at each multiple of 0.004 of the norm. None inside a
stable interval may grow, and the intervals must hold 97% of those that are stable. The exit status
is 1 if either fails.

To audit another commit, put its checkout on PYTHONPATH.
"""

import argparse
import json
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import parnlcme as pn

try:
    from parnlcme.steady.continuation import Branch
    from parnlcme.steady.lookup import problem_of

    def branch_of(linear: Any, nonlinearity: pn.Nonlinearity) -> Branch:
        return Branch(problem_of(linear, nonlinearity))

except ImportError:  # the layout of commit a0327e7
    from parnlcme.modes.quasi_branch import QuasiBranch as Branch

    branch_of = Branch

SPACING = 0.004
LEAST_SHARE = 0.97
# Outside the intervals, the spectra between two unstable ones that are this many apart are skipped.
_STRIDE = 8


class Crossing(NamedTuple):
    """A place at which a branch has one of the audited norms."""

    position: float
    norm: float


def random_device(rng: np.random.Generator) -> pn.Device:
    """Phase shifts, wells and pairs of wells in equal shares; a third each with loss and chirp."""
    length, kind = rng.uniform(8, 32), rng.integers(6)
    shift = rng.uniform(-0.1, 0.1) * length * rng.integers(2)
    if kind < 2:
        parts = [(pn.PhaseShift(rng.uniform(0.8, 5.5)), shift)]
    elif kind == 2:
        parts = [(pn.EvenDefect(rng.uniform(0.7, 3.5), rng.uniform(1.5, 4)), shift)]
    elif kind == 3:
        well = pn.OddDefect(rng.uniform(-1, 1), rng.uniform(0.8, 2), rng.uniform(0.5, 1.5))
        parts = [(well, shift)]
    else:
        depths, k = rng.uniform(1.8, 3.5, 2), rng.uniform(2.5, 3.5)
        distance = rng.uniform(1, min(4.5, length / 5))
        second = depths[0] if rng.random() < 0.25 else depths[1]
        parts = [(pn.EvenDefect(depths[0], k), -distance), (pn.EvenDefect(second, k), distance)]
    return pn.Device(
        pn.SumDefect(parts),
        length,
        chirp=rng.uniform(-0.4, 0.4) / length * (rng.random() < 1 / 3),
        loss=10 ** rng.uniform(-4, -2.3) * (rng.random() < 1 / 3),
        two_photon=10 ** rng.uniform(-3.5, -2) * (rng.random() < 1 / 6),
    )


def random_case(seed: int) -> tuple[Any, pn.Nonlinearity]:
    rng = np.random.default_rng(seed)
    modes = []
    while not modes:
        try:
            modes = pn.linear_modes(random_device(rng))
        except pn.InputError:  # the wells do not fit between the ends
            continue
    # A mode whose neighbour leaks more slowly is seldom stable, so the tightest is favoured.
    tightest = min(modes, key=lambda mode: mode.leakage)
    linear = tightest if rng.random() < 0.6 else modes[rng.integers(len(modes))]
    sign = float(rng.choice([-1, 1]))
    return linear, pn.Nonlinearity(sign, 2 * sign)


def crossings(branch: Branch) -> list[Crossing]:
    """In their order along the branch, beyond its folds too."""
    norms = SPACING * np.arange(1, branch.norms.max() / SPACING + 2)
    return sorted(Crossing(at, norm) for norm in norms.tolist() for at in branch.positions(norm))


def spans(branch: Branch, found: pn.Survey) -> Iterator[tuple[float, float]]:
    """The positions of the ends of each stable interval."""
    samples = iter(found.samples)

    def position(norm: float) -> float:
        sample = next(s for s in samples if s.norm == norm and s.verdict == "stable")
        steps = range(len(branch.nodes))
        return min(
            [*branch.positions(norm), *steps],
            key=lambda at: math.dist(branch.state_near(at), (norm, sample.frequency)),
        )

    for interval in found.stable_intervals:
        if interval.start != interval.stop:
            yield position(interval.start), position(interval.stop)


def fresh_verdict(branch: Branch, crossing: Crossing) -> str:
    try:
        return pn.spectrum(branch.mode_at(*crossing)).verdict
    except pn.ConvergenceError:
        return "unresolved"


def verdicts_along(
    places: list[Crossing], inside: list[bool], verdict: Callable[[int], str]
) -> dict[int, str]:
    """By the index of the place."""
    found = {}
    for first in range(0, len(places), _STRIDE):
        last = min(first + _STRIDE, len(places) - 1)
        hopeless = verdict(first) == verdict(last) == "unstable"
        for index in range(first, last + 1):
            if inside[index] or not hopeless or index in (first, last):
                found[index] = verdict(index)
    return found


def audit(seed: int, known: dict[str, str]) -> Counter[str]:
    """``known`` holds the fresh verdicts of earlier runs, and gets those of this one."""
    linear, nonlinearity = random_case(seed)
    start = time.process_time()
    found = pn.branch(linear, nonlinearity=nonlinearity, progress=False)
    counts = Counter(milliseconds=round(1e3 * (time.process_time() - start)))
    branch = branch_of(linear, nonlinearity)
    branch.trace()
    places, stable = crossings(branch), list(spans(branch, found))
    inside = [any(low <= place.position <= high for low, high in stable) for place in places]

    def verdict(index: int) -> str:
        # Mirror modes leak alike, so rounding may pick another one for the same seed.
        key = f"{seed} {linear.frequency:.6f} {index} {places[index].norm:.3f}"
        if key not in known:
            known[key] = fresh_verdict(branch, places[index])
        return known[key]

    for index, fresh in verdicts_along(places, inside, verdict).items():
        counts[f"{fresh} {'inside' if inside[index] else 'outside'}"] += 1
        if inside[index] and fresh == "unstable":
            print(f"seed {seed}: unstable at norm {places[index].norm:.3f}, inside an interval")
    counts["intervals"] = len(stable)
    counts["devices with a wrong interval"] = int(counts["unstable inside"] > 0)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 300), metavar=("FIRST", "STOP"))
    parser.add_argument("--spectra", type=Path, help="a file that keeps the fresh verdicts")
    parser.add_argument("--verbose", action="store_true", help="give the counts of each seed")
    arguments = parser.parse_args()
    store, total = arguments.spectra, Counter[str]()
    known = json.loads(store.read_text()) if store and store.exists() else {}
    for seed in range(*arguments.seeds):
        counts = audit(seed, known)
        total += counts
        if arguments.verbose:
            print(seed, json.dumps(counts), flush=True)
        if store:
            store.write_text(json.dumps(known))
    for name, count in sorted(total.items()):
        print(f"{name}: {count}")
    stable = total["stable inside"] + total["stable outside"]
    share = total["stable inside"] / stable if stable else 1.0
    print(f"{total['unstable inside']} fresh spectra inside the intervals grow")
    print(f"{share:.2%} of the stable ones lie inside")
    return int(total["unstable inside"] > 0 or share < LEAST_SHARE)


if __name__ == "__main__":
    sys.exit(main())

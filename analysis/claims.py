"""The paper's claims about spectra, each checked by a number."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from claims_dynamics import dynamics_claims
from numpy.typing import NDArray
from scipy.optimize import brentq, newton
from validation import Claim, CrossCheck

import parnlcme as pn

Loaded = dict[str, pn.Results]


def all_claims(folder: Path) -> list[Claim | CrossCheck]:
    results = {path.stem: pn.load(path) for path in folder.glob("*.h5")}
    groups = _linear_theory, _experiment_1, _experiment_2_1, _experiment_2_2, _experiment_3, _grids
    return [claim for group in (*groups, dynamics_claims) for claim in group(results)]


class _Branch:
    def __init__(self, results: pn.Results, branch: int) -> None:
        self.results, self.branch = results, branch

    def __getitem__(self, name: str) -> NDArray[Any]:
        table = self.results.table(name)
        return table[table["branch"] == self.branch]

    def events(self, scenario: int, change: int = 1) -> NDArray[Any]:
        events = self["events"]
        return events[(events["scenario"] == scenario) & (events["change"] == change)]

    def track(self, event: Any) -> NDArray[Any]:
        return self["tracks"][self["tracks"]["track"] == event["track"]]

    def spectrum(self, norm: float) -> NDArray[Any]:
        return pn.spectrum(self._mode(norm)).eigenvalues

    def confirmed(self, norm: float) -> NDArray[Any]:
        """The unstable eigenvalues, found again from nearby with the paper's integrator."""
        evans, beta = pn.EvansFunction(self._mode(norm), "gauss-legendre"), self.spectrum(norm)
        starts = beta[beta.imag > 0]
        return np.array(
            [newton(evans, b + 0.2 * b.imag, x1=b + 0.2j * b.imag, tol=1e-11) for b in starts]
        )

    def _mode(self, norm: float) -> pn.NonlinearMode:
        family = self.results.settings["defect"]
        kind = pn.EvenDefect if family["family"] == "even" else pn.OddDefect
        defect = kind(**{key: family[key] for key in family.keys() - {"family", "shift"}})
        return pn.nonlinear_mode(pn.linear_modes(defect)[self.branch], norm)


def _linear_theory(results: Loaded) -> Iterator[Claim]:
    def excess(defect: Any, mode: int, other: int) -> float:
        """Positive where the other mode gives this one an embedded eigenvalue."""
        modes = pn.linear_modes(defect)
        return abs(2 * modes[mode].frequency - modes[other].frequency) - defect.kappa_inf

    frequencies = results["experiment-3"].table("linear_modes")["frequency"]
    for paper, ours in zip((-2, 1, 2), frequencies, strict=True):
        yield Claim.near(f"Three-mode defect: frequency near {paper}", paper, ours)
    yield Claim.near(
        "Three-mode defect: band edge",
        5**0.5,
        results["experiment-3"].table("cases")["kappa_inf"][0],
    )
    embedded = np.count_nonzero(results["experiment-3"].table("linear_modes")["embedded"])
    yield Claim.near("Three-mode defect: modes with embedded eigenvalues", 3, embedded)
    b = brentq(lambda b: excess(pn.EvenDefect(b, 3), -1, 0), 1, 3)
    yield Claim.near(
        "Even defect: embedded above the frequency",
        1 / 3,
        pn.linear_modes(pn.EvenDefect(b, 3))[-1].frequency,
    )
    omega = brentq(lambda omega: excess(pn.OddDefect(omega, 1, 2), 1, 0), 0.02, 1)
    yield Claim.near("Odd defect, n = 2: ground state embedded above omega / k", 56**-0.5, omega)
    yield Claim.near(
        "NLS/GP: resonant below L",
        1.13,
        brentq(lambda length: pn.DoubleWell(length).resonance, 1, 2, xtol=1e-7),
    )


def _experiment_1(results: Loaded) -> Iterator[Claim]:
    branch = _Branch(results["experiment-1"], 0)
    onset, last = branch.events(2)[0], branch["points"][-1]
    yield Claim(
        "1: onset of instability, by scenario 2",
        "just above 1.2",
        onset["norm"],
        1.2 < onset["norm"] < 1.25,
    )
    yield Claim.near("1: instabilities by scenario 2", 2, len(branch.events(2)))
    extra = branch.events(3)[-1]
    norm = (extra["norm"] + last["norm"]) / 2
    beta = branch.confirmed(norm)
    evidence = (
        f"the last appears at norm {extra['norm']:.4f}, near the end; GL at {norm:.3f}: "
        f"{beta[-1]:.5f}"
    )
    yield Claim.near("1: instabilities by scenario 3", 1, len(branch.events(3)), evidence)
    share = branch.track(onset)["im"].max() / branch["tracks"]["im"].max()
    yield Claim.near("1: growth of the first instability over the largest of all", 1, share)


def _experiment_2_1(results: Loaded) -> Iterator[Claim]:
    left, right = (_Branch(results["experiment-2.1"], index) for index in (0, 1))
    main, second = left.track(left.events(1)[0]), left.events(3)[0]
    yield Claim.near("2.1: linear frequency", 0.76, right["branches"]["linear_frequency"][0])
    yield Claim.near("2.1 left: Re beta at zero norm", 1.52, left["golden_rule"]["beta"][0])
    yield Claim.near("2.1 left: Re beta at the end", 1.505, main["re"][-1])
    yield Claim(
        "2.1 left: largest growth rate", "below 0.004", main["im"].max(), main["im"].max() < 0.004
    )
    yield Claim.near("2.1 left: a second eigenvalue appears at norm", 0.88, second["norm"])
    growth = left.spectrum(0.95)[-1].imag
    yield Claim(
        "2.1 left: its growth rate at norm 0.95",
        "never above 1.6e-6",
        growth,
        growth < 1.6e-6,
        f"GL: {left.confirmed(0.95)[-1].imag:.4g}",
    )
    simulated = results["dynamics-2.1"].table("members")[0]
    growth = simulated["predicted_growth_rate"]
    yield Claim(
        "2.1 left: growth rate at norm 0.75",
        "of order 1e-4",
        growth,
        growth < 1e-3,
        f"simulation: {simulated['growth_rate']:.3g}",
    )
    points = results["fourth-power-law"].table("points")[:15]
    yield Claim.near(
        "2.1 left: power of the norm in the growth rate",
        4,
        np.polyfit(np.log(points["norm"]), np.log(points["growth_rate"]), 1)[0],
    )
    yield Claim.near(
        "2.1 right: the embedded eigenvalue leaves at norm", 0.88, right.events(3, -1)["norm"][0]
    )


def _experiment_2_2(results: Loaded) -> Iterator[Claim]:
    left, right = (_Branch(results["experiment-2.2"], index) for index in (0, 1))
    yield Claim.near("2.2: linear frequency", 0.221, right["branches"]["linear_frequency"][0])
    yield Claim.near("2.2 left: real eigenvalue at zero norm", 0.442, left["tracks"]["re"][0])
    yield Claim.near("2.2 left: pitchfork at norm", 0.81, left.events(4)["norm"][0])
    yield Claim.near("2.2 left: largest growth rate", 0.66, left["tracks"]["im"].max())
    yield Claim.near(
        "2.2 right: onset of instability, by scenario 3", 1.25, right.events(3)["norm"][0]
    )
    beta, check = right.spectrum(1.6), right.confirmed(1.6)
    yield Claim.near(
        "2.2 right: unstable quartets at norm 1.6",
        1,
        np.count_nonzero(beta.imag),
        f"GL: {', '.join(f'{b:.5f}' for b in check)}",
    )
    growth, simulated = beta.imag.max(), results["dynamics-2.2"].table("members")["growth_rate"][-1]
    yield Claim(
        "2.2 right: growth rate at norm 1.6",
        "at most 0.0065",
        growth,
        growth <= 0.0065,
        f"simulation: {simulated:.3g}",
    )


def _experiment_3(results: Loaded) -> Iterator[Claim]:
    branch = _Branch(results["experiment-3"], 2)
    leaving = branch.events(3, -1)["norm"][0]
    yield Claim.near(
        "3: the eigenvalue from beta = 4 leaves at norm",
        0.84,
        leaving,
        f"GL still finds it at 0.9: {branch.confirmed(0.9)[-1]:.6f}",
    )
    yield Claim.near(
        "3: largest growth rate from beta = 1", 0.67, branch.track(branch.events(1)[0])["im"].max()
    )
    yield Claim.near("3: pitchfork at norm", 1.43, branch.events(4)["norm"][0])
    beta = branch.confirmed(2.58)
    evidence = f"GL at 2.58: still {beta[0].imag:.4f}i"
    yield Claim.near(
        "3: the imaginary pair is real again at norm",
        2.5,
        branch.events(4, -1)["norm"][0],
        evidence,
    )


def _grids(results: Loaded) -> Iterator[Claim]:
    def false_roots(job: str) -> int:
        """The line covers half of the real axis, and D is symmetric."""
        turns = np.unwrap(np.angle(results[job].table("probes")["evans"])) / np.pi
        roots = results[job].table("eigenvalues")
        return round(turns[-1] - turns[0]) - 2 * np.count_nonzero(
            roots["im"] > results[job].settings["probe"]["im"]
        )

    yield Claim.near(
        "Hard soliton: false roots with 2048 uniform steps", 2, false_roots("grid-uniform")
    )
    yield Claim.near(
        "Hard soliton: false roots with 512 stretched steps", 0, false_roots("grid-stretched")
    )

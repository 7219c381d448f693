"""A claim of the paper, and the page that lists them."""

from collections.abc import Iterable
from dataclasses import dataclass

_INTRODUCTION = """\
# Validation

`python analysis/reproduce.py --update-docs` computes and writes this page.

## The paper's claims

The quantitative claims of Goodman and Weinstein (arXiv:0708.1157), beside our values. Amplitude
means the L2 norm. Where we differ, the last column confirms our value by a second method: a time
simulation, or the paper's own Gauss-Legendre integrator (GL).

A figure that the paper reads off a plot agrees if it is within {close:.0%} of ours. A gain is a
mean amplitude over the last tenth of a run, divided by that over the first tenth. The paper's
words count as:

| Word | Rule |
| --- | --- |
| grows | the gain is above {high:g} |
| decays | the gain is below {low:g} |
| no trend | the gain lies between those |
| overtakes | the mean amplitude over the last 100 samples exceeds the other mode's |

| Claim | Paper | Ours | Verdict | Second method |
| --- | --- | --- | --- | --- |
"""
_OUR_OWN = """
## Our methods against each other

The paper gives none of these numbers. Each is a growth rate fitted to one of our simulations,
beside that of our Evans function. They agree if they are within {close:.0%}. Runs 2.2b and 2.2c
start from a multiple of the linear mode, and so only near the nonlinear one.

| Run | Evans function | Simulation | Verdict |
| --- | --- | --- | --- |
"""
TREND = 0.05
_CLOSE = 0.03


@dataclass(frozen=True)
class Claim:
    subject: str
    paper: str
    value: float
    agrees: bool
    evidence: str = ""

    @classmethod
    def near(cls, subject: str, paper: float, value: float, evidence: str = "") -> "Claim":
        return cls(
            subject, f"{paper:.6g}", value, abs(value - paper) <= _CLOSE * abs(value), evidence
        )


@dataclass(frozen=True)
class CrossCheck:
    subject: str
    evans: float
    simulation: float


def validation_page(found: Iterable[Claim | CrossCheck]) -> str:
    claims, checks = [], []
    for row in found:
        if isinstance(row, Claim):
            cells = row.subject, row.paper, f"{row.value:.6g}", _verdict(row.agrees), row.evidence
            claims.append(cells)
        else:
            agrees = abs(row.simulation - row.evans) <= _CLOSE * abs(row.simulation)
            checks.append(
                (row.subject, f"{row.evans:.4g}", f"{row.simulation:.6g}", _verdict(agrees))
            )
    return "".join(
        heading.format(close=_CLOSE, high=1 + TREND, low=1 - TREND)
        + "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
        for heading, rows in ((_INTRODUCTION, claims), (_OUR_OWN, checks))
    )


def _verdict(agrees: bool) -> str:
    return "agrees" if agrees else "**differs**"

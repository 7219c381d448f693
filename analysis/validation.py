"""A claim of the paper, and the page that lists them."""

from collections.abc import Iterable
from dataclasses import dataclass

_INTRODUCTION = """\
# Validation

The quantitative claims of Goodman and Weinstein, *Stability and instability of nonlinear defect
states in the coupled mode equations*, beside our values. `python analysis/reproduce.py
--update-docs` computes and writes this page. A figure that the paper reads off a plot agrees if it
is within 3% of ours. Amplitude means the L2 norm. Where we differ, the last column confirms our
value by a second method: a time simulation, or the paper's own Gauss-Legendre integrator (GL).
A gain is a mean amplitude over the last tenth of a run, divided by that over the first tenth.

| Claim | Paper | Ours | Verdict | Second method |
| --- | --- | --- | --- | --- |
"""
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


def validation_page(claims: Iterable[Claim]) -> str:
    return _INTRODUCTION + "".join(
        f"| {c.subject} | {c.paper} | {c.value:.6g} | "
        f"{'agrees' if c.agrees else '**differs**'} | {c.evidence} |\n"
        for c in claims
    )

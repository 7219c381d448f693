"""The default stencil against the paper's: the time that each needs for the same error."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from timing import Ratio

from parnlcme.arrays import Complexes, Reals
from parnlcme.job.reader import parse_job
from parnlcme.studies.registry import keys_of
from parnlcme.studies.simulation.member import set_up_member

# No strong wave reaches the layers, so that the errors are those of the stencil and the step.
_JOB = """
study = "simulation"
{defect}
time.end = 60.0
grid.domain = [-65.0, 65.0]
[[member]]
{member}
"""
_ODD = 'defect = { family = "odd", omega = 1.0, k = 1.0, n = 2.0 }'
_EVEN = 'defect = { family = "even", b = 3.0, k = 3.0 }'
_CASES = {
    "a free soliton": ("", "soliton = { velocity = 0.5, delta = 1.0 }"),
    "a slow collision": (_ODD, "soliton = { velocity = 0.2, delta = 1.2, position = -10.0 }"),
    "a fast collision": (_ODD, "soliton = { velocity = 0.6, delta = 0.6, position = -20.0 }"),
    "an unstable mode": (
        _EVEN,
        "mode = { near_frequency = -0.22, norm = 0.9 }\n"
        'perturbation = { kind = "noise", size = 1e-3 }',
    ),
    "a mode with a bump": (
        _ODD,
        'mode = { near_frequency = 2.0, norm = 1.0 }\nperturbation = { kind = "bump", size = 0.1 }',
    ),
    "a mixture of modes": (
        _EVEN,
        "modes = [{ near_frequency = -0.22, norm = 0.6 }, { near_frequency = 0.22, norm = 0.3 }]",
    ),
}
_REFINEMENTS = (-1.0, -0.5, 0.0, 0.5, 1.0)


class _Run(NamedTuple):
    seconds: float
    z: Reals
    fields: Complexes


def scheme_ratios() -> Iterator[Ratio]:
    gains = {name: _gain(*case) for name, case in _CASES.items()}
    mean = float(np.exp(np.mean(np.log([gain for gain, _ in gains.values()]))))
    detail = "; ".join(f"{name} {gain:.1f} at {error:.0e}" for name, (gain, error) in gains.items())
    work = "The default stencil, of order 10: mean of six runs"
    yield Ratio(work, "order 6, at the same error", mean, 1, detail)


def _gain(defect: str, member: str) -> tuple[float, float]:
    """And the error of the default, at which the time of order 6 is interpolated."""
    text = _JOB.format(defect=defect, member=member)
    reference = _run(text, 10, 1.75, repeats=1)
    truth = make_interp_spline(reference.z, reference.fields, k=9, axis=1)

    def error(run: _Run) -> float:
        shared = (run.z >= reference.z[0]) & (run.z <= reference.z[-1])
        difference = run.fields[:, shared] - truth(run.z[shared])
        return float(np.abs(difference).max() / np.abs(reference.fields).max())

    ours, papers = _run(text, 10, 0.0), [_run(text, 6, finer) for finer in _REFINEMENTS]
    # A run counts as being as good as the best coarser one, which favours order 6.
    digits = np.maximum.accumulate([-np.log(error(run)) for run in papers])
    if -np.log(error(ours)) < digits[0]:
        raise SystemExit(f"order 6 needs a coarser run to reach the same error:\n{text}")
    seconds = np.interp(-np.log(error(ours)), digits, np.log([run.seconds for run in papers]))
    return float(np.exp(seconds) / ours.seconds), error(ours)


def _run(text: str, order: int, refinement: float, repeats: int = 3) -> _Run:
    job = parse_job(text.encode(), Path(), keys_of)
    settings = job.assigned({"grid.order": order, "grid.refinement": refinement}).settings()
    times = []
    for _ in range(repeats):
        evolution = set_up_member(job, settings, settings.member[0]).evolution
        start = time.perf_counter()
        while not evolution.finished:
            evolution.next_chunk()
        times.append(time.perf_counter() - start)
    solver = evolution.solver
    turn = np.exp(-1j * solver.carrier * evolution.schedule.end)
    return _Run(min(times), solver.grid.z[solver.grid.inside], solver.fields() * turn)

"""Time stepping against the same scheme in NumPy, and what the compiler made of the kernels."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Ratio, best_of

from parnlcme.arrays import Complexes
from parnlcme.dynamics import initial
from parnlcme.dynamics.differences import resolution
from parnlcme.dynamics.differences import twin as upwind_twin
from parnlcme.dynamics.differences.twin import Scheme
from parnlcme.dynamics.overrides import Overrides
from parnlcme.job.reader import parse_job
from parnlcme.model.equations import KERR, intensity_density
from parnlcme.model.material import hamiltonian_density
from parnlcme.studies.registry import keys_of
from parnlcme.studies.simulation.member import set_up_member

_JOB = b"""
study = "simulation"
defect = { family = "odd", omega = 1.0, k = 1.0, n = 2.0 }
time.end = 50.0
[[member]]
soliton = { velocity = 0.2, delta = 1.2, position = -10.0 }
"""
_TURNS = 25
_INSPECT = """
from parnlcme.dynamics.differences.kernel import advance
from parnlcme.spectra.transfer_kernel import carry
from parnlcme.studies.simulation.compute import compile_kernels
compile_kernels()
print(*(list(kernel.inspect_asm().values())[-1] for kernel in (carry, advance)), sep="=====")
"""


def stepping_ratios() -> Iterator[Ratio]:
    yield _against_twin(10, "Time stepping, with layers and diagnostics")
    yield _against_twin(6, "The same with the paper's stencil, of order 6")


def _against_twin(order: int, work: str) -> Ratio:
    """The two sides take turns of about equal length, so that a noisy host slows both alike."""
    job = parse_job(_JOB, Path(), keys_of).assigned({"grid.order": order})
    settings = job.settings()
    setup = set_up_member(job, settings, settings.member[0])
    schedule, overrides = setup.evolution.schedule, Overrides(order=order)
    choice = resolution.choose(
        job.defect(settings), KERR, setup.start.terms, schedule.end, setup.trap, overrides
    )
    scheme, state = choice.scheme, upwind_twin.start(choice.scheme, choice.fields)
    modes = np.array([initial.from_mode(mode).fields(scheme.grid.z) for mode in setup.medium.modes])  # type: ignore[arg-type]
    setup.evolution.next_chunk()  # loads the kernels

    ours, theirs = [], []
    for samples in np.array_split(np.arange(schedule.samples), _TURNS):
        evolution = set_up_member(job, settings, settings.member[0]).evolution
        start = time.perf_counter()
        while not evolution.finished:
            evolution.next_chunk()
        middle = time.perf_counter()
        for _ in samples:
            steps = schedule.steps // schedule.samples
            state = upwind_twin.advance(scheme, state, schedule.step, steps)
            _diagnose(scheme, state[:, : scheme.grid.size], modes)
        theirs.append((time.perf_counter() - middle) * schedule.samples / len(samples))
        ours.append(middle - start)

    fast, plain = np.median([ours, theirs], axis=1) / (scheme.grid.size * schedule.steps)
    apart = np.abs(state[:, scheme.grid.inside] - evolution.solver.fields()).max()
    detail = (
        f"{fast * 1e9:.1f} and {plain * 1e9:.0f} ns a point and step, "
        f"on {scheme.grid.size} points; {apart:.0e} apart"
    )
    ratio = float(np.median(np.divide(theirs, ours)))
    return Ratio(work, "the same scheme in NumPy", ratio, 40, detail)


def compiler_ratios() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as cold:
        output: list[str] = []
        environment = os.environ | {"NUMBA_CACHE_DIR": cold}
        seconds = best_of(
            lambda: output.append(
                subprocess.check_output(
                    [sys.executable, "-c", _INSPECT], env=environment, text=True
                )
            ),
            1,
        )
    counts = [
        len(re.findall(r"vfn?m(?:add|sub)\d+pd|fml[as]\s+v", code))
        for code in output[0].split("=====")
    ]
    detail = "packed FMA instructions: {} in the Evans kernel, {} in the stepper".format(*counts)
    yield Ratio("Cold compile of every kernel", "one second", seconds, 30, detail, at_most=True)


def _diagnose(scheme: Scheme, fields: Complexes, modes: Complexes) -> tuple[object, ...]:
    grid, density = scheme.grid, intensity_density(fields)
    slopes = upwind_twin.upwind(scheme, fields) * [[1], [-1]]
    energy = hamiltonian_density(fields, slopes, scheme.kappa, scheme.potential, scheme.material)
    sums = np.array([density, density * grid.z, energy]) @ grid.weights
    return sums, np.tensordot(modes.conj(), fields * grid.weights, 2)

"""Time stepping against the same scheme in NumPy, and what the compiler made of the kernels."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Ratio, best_of

from parnlcme.arrays import Complexes
from parnlcme.dynamics import initial, resolution, upwind_twin
from parnlcme.dynamics.upwind_twin import Scheme
from parnlcme.job.reader import parse_job
from parnlcme.model.equations import KERR, hamiltonian_density, intensity_density
from parnlcme.studies.member import set_up

_JOB = b"""
study = "simulation"
defect = { family = "odd", omega = 1.0, k = 1.0, n = 2.0 }
time.end = 50.0
[[member]]
soliton = { velocity = 0.2, delta = 1.2, position = -10.0 }
"""
_INSPECT = """
from parnlcme.dynamics.upwind_kernel import advance
from parnlcme.stability.transfer_kernel import carry
from parnlcme.studies.simulation import compile_kernels
compile_kernels()
print(*(next(iter(kernel.inspect_asm().values())) for kernel in (carry, advance)), sep="=====")
"""


def stepping_ratios() -> Iterator[Ratio]:
    job = parse_job(_JOB, Path())
    settings = job.settings()
    setups = [set_up(job, settings, settings.member[0]) for _ in range(5)]
    setup, schedule = setups[0], setups[0].evolution.schedule

    def compiled() -> None:
        evolution = setups.pop().evolution
        while not evolution.finished:
            evolution.next_chunk()

    choice = resolution.choose(
        job.defect(settings),
        KERR,
        setup.start.terms,
        schedule.end,
        setup.trap,
        resolution.Overrides(),
    )
    scheme, finals = choice.scheme, []
    modes = np.array([initial.from_mode(mode).fields(scheme.grid.z) for mode in setup.start.modes])  # type: ignore[arg-type]

    def plain() -> None:
        state = upwind_twin.start(scheme, choice.fields)
        for _ in range(schedule.samples):
            state = upwind_twin.advance(
                scheme, state, schedule.step, schedule.steps // schedule.samples
            )
            _diagnose(scheme, state[:, : scheme.grid.size], modes)
        finals.append(state[:, scheme.grid.inside])

    ours, theirs = best_of(compiled), best_of(plain, 2)
    work, apart = (
        scheme.grid.size * schedule.steps,
        np.abs(finals[0] - setup.evolution.solver.fields()).max(),
    )
    detail = (
        f"{ours / work * 1e9:.1f} and {theirs / work * 1e9:.0f} ns a point and step, "
        f"on {scheme.grid.size} points; {apart:.0e} apart"
    )
    yield Ratio(
        "Time stepping, with layers and diagnostics",
        "the same scheme in NumPy",
        theirs / ours,
        40,
        detail,
    )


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
    slopes = upwind_twin.upwind(fields, grid.spacing) * [[1], [-1]]
    energy = hamiltonian_density(
        fields, slopes, scheme.kappa, scheme.potential, scheme.nonlinearity
    )
    sums = np.array([density, density * grid.z, energy]) @ grid.weights
    return sums, np.tensordot(modes.conj(), fields * grid.weights, 2)

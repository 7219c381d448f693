"""Shared by the tests: reference values, small jobs, and ways to run them."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import parnlcme as pn

ROOT = Path(__file__).parents[1]
REFERENCE = tomllib.loads((ROOT / "tests/data/reference.toml").read_text())
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
RUN = "from parnlcme.cli import main\nraise SystemExit(main({}))"

EVEN_1 = 'defect = { family = "even", b = 1.0, k = 3.0 }\n'
EVEN_3 = 'defect = { family = "even", b = 3.0, k = 3.0 }\n'
ODD_1 = 'defect = { family = "odd", omega = 1.0, k = 1.0, n = 1.0 }\n'
ODD_2 = 'defect = { family = "odd", omega = 1.0, k = 1.0, n = 2.0 }\n'
STABILITY, SIMULATION = 'study = "stability"\n', 'study = "simulation"\n'
ONE_POINT = STABILITY + EVEN_1 + "branch = { near_frequency = -0.76, norms = [0.4] }\n"
BRANCHES = STABILITY + EVEN_3 + "branch = { norms = [0.5, 0.9, 1.0], asymmetric = true }\n"
ATLAS = (
    STABILITY
    + """
defect = { family = "even", k = 3.0 }
branch.norms = [0.3, 0.9]
events = { tolerance = 0.05, density = 0 }
output.profiles = true
sweep."defect.b" = [-1.0, 1.0, 1.5, 2.0, 2.5, 3.0]
"""
)
ENSEMBLE = (
    SIMULATION
    + EVEN_3
    + "time = { end = 20.0, snapshot_interval = 2.0 }\n"
    + "".join(
        f"""
[[member]]
mode = {{ near_frequency = -0.2, norm = 0.9 }}
perturbation = {{ kind = "noise", size = 0.01, seed = {seed} }}
end = {end}
"""
        for seed, end in enumerate((20, 6, 40, 10, 14))
    )
)


def reference_defect(branch):
    parameters = dict(branch["defect"])
    return {"even": pn.EvenDefect, "odd": pn.OddDefect}[parameters.pop("family")](**parameters)


def mode_of(defect, frequency, norm, **options):
    linear = min(pn.linear_modes(defect), key=lambda mode: abs(mode.frequency - frequency))
    return pn.nonlinear_mode(linear, norm, **options)


def command(*arguments, ranks=1):
    launch = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launch, sys.executable, "-m", "parnlcme", *map(str, arguments)]


def execute(*arguments, ranks=1, env=(), **options):
    """The command line in processes of its own."""
    return subprocess.run(
        command(*arguments, ranks=ranks),
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | dict(env),
        **options,
    )


def launch(script, *flags, ranks=2, env=()):
    """The script knows its rank before it has imported anything."""
    rank = "import os, sys\nrank = int(next(v for k, v in os.environ.items() if k in {}))\n"
    script = rank.format(("PMI_RANK", "PMI_ID", "OMPI_COMM_WORLD_RANK")) + script
    return subprocess.run(
        [MPIEXEC, *flags, "-n", str(ranks), sys.executable, "-c", script],
        capture_output=True,
        text=True,
        timeout=200,
        env=os.environ | dict(env),
    )

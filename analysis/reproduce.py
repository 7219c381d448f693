"""Run every shipped job that is not finished, draw every figure, and check the paper's claims."""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

from claims import all_claims
from figures import draw_all
from validation import validation_page

ROOT = Path(__file__).parents[1]
# With --quick, only this part of the longest sweeps runs.
_QUICK_SHARDS = {"atlas": "12/40", "capture-map": "1/6"}


def run_jobs(folder: Path, ranks: int, quick: bool) -> None:
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    launch = [launcher, "-n", str(ranks)] if launcher and ranks > 1 else []
    for job in sorted((ROOT / "jobs").glob("*.toml")):
        command = [
            *launch,
            sys.executable,
            "-m",
            "parnlcme",
            "run",
            str(job),
            "--resume",
            "-o",
            str(folder / f"{job.stem}.h5"),
        ]
        if quick and job.stem in _QUICK_SHARDS:
            command += ["--shard", _QUICK_SHARDS[job.stem]]
        print(f"{job.stem:<22}", end="", flush=True)
        start, log = time.monotonic(), folder / f"{job.stem}.log"
        with log.open("w") as file:
            status = subprocess.run(command, stdout=file, stderr=file).returncode
        print(f"{time.monotonic() - start:5.0f} s" + ", with unresolved points" * (status == 3))
        if status not in (0, 3):
            raise SystemExit(f"{job.name} ended with status {status}:\n{log.read_text()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "-o", "--output", type=Path, default=ROOT / "results", help="default: results"
    )
    parser.add_argument("--ranks", type=int, default=os.cpu_count())
    parser.add_argument("--quick", action="store_true", help="cut the two long sweeps down")
    parser.add_argument(
        "--update-docs", action="store_true", help="also rewrite docs/validation.md"
    )
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    run_jobs(options.output, options.ranks, options.quick)
    print(f"{len(draw_all(options.output))} files in {options.output / 'figures'}")
    page = validation_page(all_claims(options.output))
    for path in [options.output / "validation.md"] + [
        ROOT / "docs/validation.md"
    ] * options.update_docs:
        path.write_text(page, encoding="utf-8")
        print(path)

"""The commands and their flags."""

import argparse
import math
import re
from pathlib import Path
from typing import NoReturn

from parnlcme import __version__
from parnlcme.errors import InputError

_EPILOG = (
    "exit status: 0 done; 2 bad input; 3 finished with unresolved or failed points; "
    "4 finished, but a case met an internal error; "
    "75 stopped early, and can be resumed; 1 anything else"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parser() -> argparse.ArgumentParser:
    main = _Parser(
        prog="parnlcme",
        description="Will light trapped at a defect in a Bragg grating stay there?",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"parnlcme {__version__}")
    traceback = "on an error, show where in the program it arose"
    main.add_argument("--traceback", action="store_true", help=traceback)
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.add_argument(
            "--traceback", action="store_true", default=argparse.SUPPRESS, help=traceback
        )
        return added

    run = command("run", "run a job, alone or under mpirun or srun")
    run.add_argument("job", type=Path, metavar="JOB.toml")
    run.add_argument(
        "-o", "--output", type=Path, metavar="OUT.h5", help="default: JOB.h5 in this folder"
    )
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue OUT.h5, or start it")
    existing.add_argument("--overwrite", action="store_true", help="replace OUT.h5")
    run.add_argument(
        "--max-time",
        type=_duration,
        metavar="TIME",
        help="stop after this long: 90, 15m, 2h or 1:30:00",
    )
    run.add_argument(
        "--shard",
        type=_shard,
        default=(0, 1),
        metavar="I/N",
        help="run part I (from 0) of a sweep cut in N",
    )
    run.add_argument(
        "--timing",
        type=Path,
        metavar="FILE.json",
        help="record each task's time and the bytes sent",
    )
    run.add_argument(
        "--writer",
        choices=("auto", "serial"),
        default="auto",
        help="serial: rank 0 writes the file, even where HDF5 is parallel",
    )

    command("check", "validate a job, and say what it would cost").add_argument(
        "job", type=Path, metavar="JOB.toml"
    )

    show = command("show", "summarize a result")
    show.add_argument("result", type=Path, metavar="OUT.h5")
    show.add_argument("--json", action="store_true", help="for a script")
    show.add_argument("--all", action="store_true", help="list every point of a long result")
    show.add_argument(
        "--max-growth",
        type=_rate,
        metavar="RATE",
        help="rank the defects by the intensity that they hold",
    )

    show.add_argument(
        "--storage-time",
        type=_time,
        metavar="TIME",
        help='rank the devices by the intensity that they hold for so long: 200, or "5 ns"',
    )

    plot = command("plot", "draw a result")
    plot.add_argument("result", type=Path, metavar="OUT.h5")
    plot.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="default: OUT-plots in this folder"
    )
    plot.add_argument("--pdf", action="store_true", help="write PDF beside PNG")

    export = command("export", "write a result's tables as CSV")
    export.add_argument("result", type=Path, metavar="OUT.h5")
    export.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="default: OUT-csv in this folder"
    )

    merge = command("merge", "join the shards of a sweep")
    merge.add_argument("shards", type=Path, nargs="+", metavar="SHARD.h5")
    merge.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.h5")
    merge.add_argument("--overwrite", action="store_true", help="replace OUT.h5")
    merge.add_argument(
        "--if-ready",
        action="store_true",
        help="for each task of an array: succeed too if a shard is awaited, or the merge is done",
    )

    command("example", "list the shipped jobs, or print one").add_argument(
        "name", nargs="?", metavar="NAME"
    )
    command("doctor", "report the MPI, launcher, HDF5, vector width and cache in use")
    return main


def _duration(text: str) -> float:
    if match := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
        return 3600.0 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    if match := re.fullmatch(r"(\d+\.?\d*|\.\d+)([smh]?)", text):
        return float(match[1]) * {"": 1, "s": 1, "m": 60, "h": 3600}[match[2]]
    raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 90, 15m, 2h or 1:30:00")


def _shard(text: str) -> tuple[int, int]:
    if (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)) and int(match[1]) < int(match[2]):
        return int(match[1]), int(match[2])
    raise argparse.ArgumentTypeError(f"{text!r} is not I/N with 0 <= I < N")


def _time(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _rate(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a rate of 0 or more")

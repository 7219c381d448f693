"""Write each table of a result as CSV. It is the same as ``parnlcme export``."""

import sys
from pathlib import Path

import parnlcme as pn
from parnlcme.cli.entry import main
from parnlcme.studies.export import export as write_files


def export(results: pn.Results, folder: Path) -> None:
    print(*write_files(results, folder), sep="\n")


if __name__ == "__main__":
    raise SystemExit(main(["export", *sys.argv[1:]]))

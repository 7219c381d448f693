"""The command line. Each command imports what it needs, so that ``--help`` is instant."""

from parnlcme.cli.entry import main

__all__ = ["main"]

"""A result as text for a person."""

from parnlcme.report.simulation import simulation_lines
from parnlcme.report.stability import stability_lines
from parnlcme.storage.reader import Results


def report(results: Results, everything: bool = False, max_growth: float | None = None) -> str:
    header = results._header
    state = (
        "complete"
        if results.complete
        else "PARTIAL: this is the work saved so far; continue with --resume"
    )
    shard = f", shard {header.shard[0]}/{header.shard[1]}" if header.shard[1] > 1 else ""
    how = f" ({header.ranks} rank(s), {header.writer} writer)" if results.complete else ""
    lines = [f"{results.path}: {results.study}{shard}, {state}{how}"]
    if results.study == "simulation":
        return "\n".join([*lines, *simulation_lines(results, everything)])
    return "\n".join([*lines, *stability_lines(results, everything, max_growth)])

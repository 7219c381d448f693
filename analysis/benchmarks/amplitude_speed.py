"""The amplitude equations against the field model, on two modes to T = 30,000."""

import time
from collections.abc import Iterator

from timing import Ratio, best_of

import parnlcme as pn
from parnlcme.api.amplitudes import amplitude_coefficients
from parnlcme.dynamics.grating_medium import medium_of
from parnlcme.dynamics.medium import Start
from parnlcme.dynamics.overrides import Overrides
from parnlcme.dynamics.records import TRAP, Model
from parnlcme.dynamics.setup import Recording, set_up

_DEFECT, _NORMS, _END = pn.EvenDefect(1, 3), (0.2, 0.1), 30_000.0


def amplitude_ratios() -> Iterator[Ratio]:
    """Each side records the same series and snapshots. Ours also finds which mode wins."""
    medium = medium_of(_DEFECT, pn.Nonlinearity())
    start = Start([medium.term(index).scaled(norm) for index, norm in enumerate(_NORMS)])

    def run(model: Model, end: float) -> float:
        setup = set_up(medium, start, Recording(end), (-TRAP, TRAP), Overrides(), model)
        began = time.process_time()
        for _ in setup.chunks():
            pass
        return time.process_time() - began

    run("field", 1.0)
    ours, field = min(run("amplitudes", _END) for _ in range(5)), run("field", _END)
    coefficients = best_of(lambda: amplitude_coefficients(_DEFECT, 0.22))
    yield Ratio(
        "Two modes to T = 30,000, by the amplitude equations",
        "The field model",
        field / ours,
        1000,
        f"{ours * 1e3:.1f} ms, and {coefficients * 1e3:.0f} ms for the coefficients; {field:.1f} s",
    )

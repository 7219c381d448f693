"""Follow a root that has left the spectrum, on the sheet that it has passed to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parnlcme.errors import ConvergenceError
from parnlcme.stability.curves import Curve
from parnlcme.stability.deflation import Deflated
from parnlcme.stability.evans import Evans, Method
from parnlcme.stability.events import Event
from parnlcme.stability.linearization import linearize
from parnlcme.stability.roots import local_errors, polish
from parnlcme.stability.sheets import to_local

# In units of kappa_inf: D continues only so far before the cut-off tails spoil it.
_LARGEST_ERROR, _DEEPEST = 1e-6, 0.5
_LARGEST_JUMP = 0.05  # from the predicted t, over sqrt(kappa_inf)
_MAX_HALVINGS = 4


@dataclass(frozen=True)
class Resonance:
    """``virtual`` marks a root that has gone round its band edge, rather than through the axis."""

    position: float
    re: float
    im: float
    error: float
    virtual: bool


def follow(curve: Curve, event: Event, positions: Mapping[float, float | None]) -> list[Resonance]:
    """The root of a leaving event at the later ``positions``, for as long as it is accurate.

    A position maps to the exact norm that is wanted there, if any.
    """
    here = event.low.position
    problem = linearize(curve.wave(here))
    edge, t = to_local(problem, np.array([event.beta / problem.time_scale]))
    speed, found, halvings = 0.0, list[Resonance](), 0
    ahead = sorted((p for p in positions if p > here), reverse=True)
    while ahead and halvings <= _MAX_HALVINGS:
        position, guess = ahead[-1], t + speed * (ahead[-1] - here)
        try:
            wave = curve.wave(position, positions.get(position))
            problems = linearize(wave), linearize(wave, 1)
            kappa, scale = problems[0].kappa_inf, problems[0].time_scale
            function, check = (Deflated(Evans(p, 3 * kappa, Method())) for p in problems)
        except ConvergenceError:
            break
        root = polish(function, edge, guess, np.empty(0), _DEEPEST * kappa)
        if not len(root.t) or abs(root.t[0] - guess[0]) > _LARGEST_JUMP * kappa**0.5:
            ahead.append((here + position) / 2)
            halvings += 1
            continue
        error = float(local_errors(function, check, edge, root.t)[0][0])
        beta, virtual = complex(root.beta[0]) * scale, bool(root.t[0].real < 0)
        # Back on the principal sheet, above the axis, it is an eigenvalue again.
        returned = not virtual and (beta.imag > 0 or beta.real < scale * problems[0].band_edges[0])
        if error > _LARGEST_ERROR * kappa or (returned and found):
            break
        speed, t, here = (root.t - t) / (position - here), root.t, ahead.pop()
        if position in positions and not returned:
            found.append(Resonance(position, beta.real, beta.imag, error * scale, virtual))
            halvings = 0
    return found

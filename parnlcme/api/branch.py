"""Follow a branch from Python, in this process."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from parnlcme.api.survey import Survey
from parnlcme.bifurcation.branches import first_plan
from parnlcme.bifurcation.defaults import DENSITY, POINTS, TOLERANCE
from parnlcme.bifurcation.plans import Scrutiny, Wanted
from parnlcme.bifurcation.survey import survey
from parnlcme.bifurcation.workers import Alone
from parnlcme.errors import BranchEndError, InputError, require_positive
from parnlcme.linear.bound_states import LinearMode
from parnlcme.model.equations import KERR, Nonlinearity
from parnlcme.numerics.progress import Reporter
from parnlcme.steady.leaky.mode import LinearQuasiMode


def branch(
    linear: LinearMode | LinearQuasiMode,
    norms: ArrayLike | None = None,
    *,
    count: int = POINTS,
    nonlinearity: Nonlinearity = KERR,
    asymmetric: bool = False,
    tolerance: float = TOLERANCE,
    density: int = DENSITY,
    progress: bool = True,
) -> Survey:
    """Follow the branch that grows from a linear mode, with its spectra and its events.

    Args:
        linear: one of ``linear_modes(defect)``, where the defect may be a ``Device``.
        norms: where spectra are wanted. Left out, the whole branch is followed.
        count: the number of points on a whole branch.
        nonlinearity: the Kerr coefficients.
        asymmetric: follow the branch that leaves the first pitchfork instead.
        tolerance: of the events, in the norm; at least 1e-9.
        density: extra spectra in each continuation step. Stable stretches take more by need.
        progress: whether a long call reports on standard error.

    Returns:
        A ``Survey``, with ``points``, ``events`` and ``stable_intervals``. A point that cannot be
        decided is "unresolved". Norms beyond the end are in ``outline.beyond_end``. Both ends
        of an interval were shown stable, and each event lies between its ``norm_low`` and
        ``norm_high``. On a device a point also has ``decay_rate``, ``storage_time``, ``gain``
        and ``limited_by``.

    Raises:
        InputError: for a wrong argument.
        BranchEndError: if no norm is on the branch, or it has no pitchfork to leave from.

    Example:
        >>> import parnlcme as pn
        >>> found = pn.branch(pn.linear_modes(pn.EvenDefect(b=3, k=3))[0], [0.6, 0.9])
        >>> [point.verdict for point in found.points], round(found.stable_intervals[0].stop, 6)
        (['stable', 'unstable'], 0.805051)
    """
    if not isinstance(linear, LinearMode | LinearQuasiMode):
        raise InputError(f"expected one of linear_modes(defect), not {type(linear).__name__}")
    asked = [] if norms is None else np.ravel(norms).tolist()
    for norm in asked:
        require_positive(norm=norm)
    require_positive(tolerance=tolerance)
    if tolerance < 1e-9:
        raise InputError(f"tolerance must be at least 1e-9, not {tolerance:g}")
    if not isinstance(density, Integral) or not 0 <= density <= 1000:
        raise InputError(f"density must be a whole number from 0 to 1000, not {density!r}")
    if not isinstance(count, Integral) or count < 1 or (norms is not None and not asked):
        raise InputError("at least one point is needed: give norms, or a whole positive count")
    plan = first_plan(linear, nonlinearity, Wanted(asked, count, asymmetric))
    if plan is None:
        where = " at these norms" if asked else ""
        raise BranchEndError(
            f"no asymmetric branch leaves the one from frequency {linear.frequency:.6g}{where}"
        )
    if plan.outline.beyond_end and not (plan.places or plan.stalled):
        raise BranchEndError(plan.outline.beyond_end[0].reason)
    with Reporter(progress) as report:
        found = survey(plan, Scrutiny(True, tolerance, density, True), Alone(plan.curve, report))
    return Survey(**vars(found))

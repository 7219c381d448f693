"""Find the mirror symmetry of a grating that is known only by its values:

    kappa(2 centre - Z) = parity conj(kappa(Z)),    V(2 centre - Z) = V(Z).

The limits of kappa fix the parity. The centres that are tried are the middle of the support, the
middle of the jumps, and the centre of least asymmetry.
"""

import numpy as np

from parnlcme.arrays import Reals
from parnlcme.model.gratings.defect import Defect, Mirror, jump_sizes

EXACT = 1e-12  # relative to kappa_inf


def find_mirror(defect: Defect, tolerance: float = EXACT) -> Mirror | None:
    """The mirror that holds to ``tolerance`` times kappa_inf, if there is one."""
    left, right = defect.kappa_ends
    allowed = tolerance * defect.kappa_inf
    parity = left / abs(left) * (right / abs(right))
    marks = np.unique(np.concatenate([np.linspace(*defect.support, 1001), defect.landmarks]))
    marks = np.union1d(marks, defect.jumps)
    z = marks[:-1] + np.diff(marks) * 0.4137  # never on a jump, nor on its image
    z = z[np.diff(marks) > 1e-9 * np.ptp(marks)]
    for centre in _candidate_centres(defect, marks, parity):
        if np.abs(_asymmetry(defect, z, centre, parity)).max(initial=0) <= allowed:
            return Mirror(centre, parity)
    return None


def _asymmetry(defect: Defect, z: Reals, centre: float, parity: complex) -> Reals:
    image = 2 * centre - z
    kappa = defect.kappa(z) - parity * defect.kappa(image).conj()
    return np.concatenate([kappa, defect.potential(z) - defect.potential(image)])


def _candidate_centres(defect: Defect, marks: Reals, parity: complex) -> list[float]:
    centres = [sum(defect.support) / 2]
    for jumps in (defect.jumps, defect.jumps[jump_sizes(defect) > 1e-9 * defect.kappa_inf]):
        if len(jumps):
            centres.append(float(jumps[0] + jumps[-1]) / 2)
    z = (marks[1:] + marks[:-1]) / 2
    weights = defect.depth(z) ** 2 * np.diff(marks)
    if weights.sum() > 0:
        centre = float(weights @ z / weights.sum())
        h = 1e-7 * np.ptp(marks)
        for _ in range(6):  # Gauss-Newton on the asymmetry
            here = _asymmetry(defect, z, centre, parity)
            slope = (_asymmetry(defect, z, centre + h, parity) - here) / h
            if slope.any():
                centre -= float((np.vdot(slope, here) / np.vdot(slope, slope)).real)
        centres.append(centre)
    return centres

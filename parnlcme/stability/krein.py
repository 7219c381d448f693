"""Krein signatures of real eigenvalues, from the planes that the Evans function already has.

For real beta in the gap the flux |y1|^2 - |y2|^2 - |y3|^2 + |y4|^2 of a decaying solution is zero,
so each plane is the graph of a unitary map U from (y1, y4) to (y2, y3). At an eigenvalue, an
eigenphase of U_right^* U_left passes through zero. The Z-derivative of the flux between y and
dy/dbeta is i <y, Sigma_3 y>, so the sense in which it passes is the signature.
"""

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.stability.evans import Evans
from parnlcme.stability.exterior import apply, induced
from parnlcme.stability.linearization import TO_COMPLEX
from parnlcme.stability.sheets import principal

_FORMS_TO_COMPLEX = induced(TO_COMPLEX)


def krein_signatures(evans: Evans, beta: Reals, errors: Reals) -> Integers:
    """The sign of <y, Sigma_3 y> at each real eigenvalue; 0 where it cannot be told."""
    h = np.minimum(np.maximum(10 * errors, 1e-10 * beta), (evans.problem.band_edges[0] - beta) / 2)
    points = principal(evans.problem, np.concatenate([beta - h, beta + h]).astype(complex))
    left, right = map(_unitary, evans.planes(points))
    phases = np.angle(np.linalg.eigvals(right.conj().transpose(0, 2, 1) @ left))
    below, above = phases[np.arange(len(phases)), np.abs(phases).argmin(axis=1)].reshape(2, -1)
    return np.where(below * above < 0, np.sign(below), 0).astype(int)


def _unitary(forms: Complexes) -> Complexes:
    p12, p13, p14, _, p24, p34 = apply(_FORMS_TO_COMPLEX, forms)
    return (np.array([[p24, p12], [p34, p13]]) / p14).transpose(2, 0, 1)

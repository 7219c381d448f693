"""Krein signatures of real eigenvalues, from the planes that the Evans function already has.

For real beta in the gap the flux |y1|^2 - |y2|^2 - |y3|^2 + |y4|^2 of a decaying solution is zero,
so each plane is the graph of a unitary map U from (y1, y4) to (y2, y3). At an eigenvalue, an
eigenphase of U_right^* U_left passes through zero. The Z-derivative of the flux between y and
dy/dbeta is i <y, Sigma_3 y>, so the sense in which it passes is the signature.

It passes at the rate <y, Sigma_3 y> / |y(Z)|^2, so it can be seen only where y is not tiny.
"""

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.spectra.exterior import induced
from parnlcme.spectra.ideal.evans import Evans
from parnlcme.spectra.ideal.sheets import Points, far_plane, principal
from parnlcme.spectra.ideal.transfer import Transfer, whole_line
from parnlcme.steady.bound.linearization import TO_COMPLEX, Linearization

_FORMS_TO_COMPLEX = induced(TO_COMPLEX)
_SMALL_PHASE = 0.3  # a larger eigenphase is ignored: it also changes sign where it passes pi


def krein_signatures(evans: Evans, beta: Reals, errors: Reals) -> Integers:
    """The sign of <y, Sigma_3 y> at each of the ascending real eigenvalues; 0 if it is in doubt.

    Neighbours that cannot be told apart get the sign that they share, or else 0.
    """
    problem, edge = evans.problem, evans.problem.band_edges[0]
    h = np.minimum(np.maximum(10 * errors, 1e-10 * beta), (edge - beta) / 2)
    gaps = np.minimum(np.diff(beta, prepend=0), np.diff(beta, append=np.inf))
    crowded = gaps < 3 * errors
    h = np.where(crowded, h, np.minimum(h, gaps / 2))
    ends = np.array([beta - h, beta + h], complex)
    signs = np.sign(_net_crossings(*evans.planes(principal(problem, ends.ravel()))))
    hidden = crowded | (signs == 0)
    if hidden.any():  # y may be tiny at the meeting point, so look along the whole line
        points = principal(problem, ends[:, hidden].ravel())
        crossings = _net_crossings(*_planes_everywhere(problem, points))
        falls, rises = (crossings > 0).any(axis=0), (crossings < 0).any(axis=0)
        signs[hidden] = np.select([falls & ~rises, rises & ~falls], [1, -1], 0)
    return signs


def _planes_everywhere(problem: Linearization, points: Points) -> tuple[Complexes, Complexes]:
    """The planes from the left and from the right, at the edges of all blocks."""
    reach = problem.band_edges[0]
    edges = whole_line(problem, reach)
    left, right = (
        Transfer(problem, side, reach, way).on_the_way(points, far_plane(problem, points, side))
        for side, way in enumerate((edges, edges[::-1]))
    )
    return left, right[::-1]


def _net_crossings(left: Complexes, right: Complexes) -> Integers:
    """How many eigenphases fall through zero between the two halves of the batch, net."""
    (a, b, c, d), (e, f, g, h) = _unitary(left), _unitary(right).conj()
    # U_right^* U_left, and the phases of its two eigenvalues.
    a, b, c, d = e * a + g * c, e * b + g * d, f * a + h * c, f * b + h * d
    root = np.sqrt((a - d) ** 2 + 4 * b * c)
    phases = np.angle([a + d + root, a + d - root])
    signs = np.where(np.abs(phases) < _SMALL_PHASE, np.where(phases < 0, -1, 1), 0)
    count, total = np.abs(signs).sum(axis=0), signs.sum(axis=0)
    half = left.shape[-1] // 2
    is_comparable = count[..., :half] == count[..., half:]
    return np.where(is_comparable, (total[..., :half] - total[..., half:]) // 2, 0)


def _unitary(forms: Complexes) -> Complexes:
    """The entries of U, row by row, along the first axis."""
    p12, p13, p14, _, p24, p34 = np.einsum("ij,...jn->i...n", _FORMS_TO_COMPLEX, forms)
    return np.array([p24, p12, p34, p13]) / p14

"""Locate the roots that a contour has counted.

On the two axes F is real, and each change of sign brackets a root. The search for the others starts
where |F| dips along the contour. If some are still missing, it goes on from the function's further
searches, with the known roots divided out. The first of those uses the power sums of the roots,

    sum beta_j^k = int beta^k d(log F) / (2 pi i).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.numerics.series import roots_with_power_sums
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.root_function import Missing, RootFunction, polish, vanishing_at

_MOST_MOMENTS = 6  # higher ones are lost in the error of the contour's quadrature


class Roots(NamedTuple):
    """In ascending order of Re beta. ``on_axis`` marks those that a change of sign has shown."""

    beta: Complexes
    factor: Integers
    on_axis: NDArray[np.bool_]


def locate(function: RootFunction, contours: Sequence[Contour]) -> Roots:
    """With a contour for each factor: the roots on it, inside it, and just under its floor."""
    on_axes = axis_roots(function, contours)
    beta, group = _joined([*on_axes, *complex_roots(function, contours, on_axes)])
    order = np.lexsort((beta.imag, beta.real))
    return Roots(beta[order], group[order] % len(contours), group[order] < len(contours))


def axis_roots(function: RootFunction, contours: Sequence[Contour]) -> list[Complexes]:
    left, factor = _joined([contour.crossings for contour in contours])
    if not len(left):
        return [np.empty(0, complex)] * len(contours)
    path, s = contours[0].path, contours[0].s
    values = np.array([contour.values.real for contour in contours])
    found = bracketed_roots(
        lambda s, which: function(path(s), factor[which]).real,
        (s[left], s[left + 1]),
        (values[factor, left], values[factor, left + 1]),
        tolerance=2e-15,
    )
    return [path(found[factor == number]) for number in range(len(contours))]


def complex_roots(
    function: RootFunction, contours: Sequence[Contour], on_axes: Sequence[Complexes]
) -> list[Complexes]:
    starts, factor = _joined([function.first_starts(contour) for contour in contours])
    first = polish(function, *function.to_local(starts), function.depths[0], factor)
    lists = []
    for number, (contour, on_axis) in enumerate(zip(contours, on_axes, strict=True)):
        ours = function.is_principal(first.t) & (factor[first.start] == number)
        known = _with_new(function, on_axis, first.beta[ours])
        for search in function.further_searches():
            found = known[len(on_axis) :]
            inside = np.count_nonzero((found.imag > contour.path.floor) & (found.real > 0))
            if inside >= contour.winding:
                break
            starts = search(Missing(contour, number, known, contour.winding - int(inside)))
            same = np.full(len(starts), number)
            more = polish(function, *function.to_local(starts), function.depths[1], same, known)
            known = _with_new(function, known, more.beta[function.is_principal(more.t)])
        lists.append(known[len(on_axis) :])
    return lists


def dips(contour: Contour) -> NDArray[np.bool_]:
    """Which points have a smaller |F| than their neighbours, and no root on an axis beside them."""
    size = np.concatenate([[np.inf], np.abs(contour.values), [np.inf]])
    is_dip = (size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:])
    is_dip[contour.crossings] = is_dip[contour.crossings + 1] = False
    return is_dip


def from_moments(missing: Missing) -> Complexes:
    """Rough roots from their power sums."""
    contour, powers = missing.contour, range(1, min(missing.number, _MOST_MOMENTS) + 1)
    beta, top = contour.beta, contour.path.top
    with np.errstate(all="ignore"):
        rest = contour.values / vanishing_at(missing.known, beta)
        steps = np.nan_to_num(np.log(rest[1:] / rest[:-1]), posinf=0, neginf=0) / (2j * np.pi)
    middles = (beta[1:] + beta[:-1]) / 2
    rough = roots_with_power_sums([steps @ middles**k for k in powers])
    return np.clip(rough.real, 0, contour.path.right) + 1j * np.clip(rough.imag, 1e-3 * top, top)


def _joined(lists: Sequence[Complexes]) -> tuple[Complexes, Integers]:
    """One array, and the list that each entry came from."""
    return np.concatenate(lists), np.arange(len(lists)).repeat([len(part) for part in lists])


def _with_new(function: RootFunction, known: Complexes, more: Complexes) -> Complexes:
    for beta in map(function.representative, more.tolist()):
        if not (np.abs(known - beta) < function.resolution).any():
            known = np.concatenate([known, [beta]])
    return known

"""Locate the roots that a contour has counted.

On the two axes F is real, and each change of sign brackets a root. The search for the others starts
where |F| dips along the contour. If some are still missing, it goes on from the function's further
searches, with the known roots divided out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parnlcme.arrays import Complexes, Integers
from parnlcme.numerics.brackets import bracketed_roots
from parnlcme.spectra.contour import Contour
from parnlcme.spectra.root_function import Missing, RootFunction, polish


class Roots(NamedTuple):
    """In ascending order of Re beta. ``on_axis`` marks those that a change of sign has shown."""

    beta: Complexes
    factor: Integers
    on_axis: NDArray[np.bool_]


def locate(function: RootFunction, contours: Sequence[Contour], thorough: bool) -> Roots:
    """With a contour for each factor: the roots on it, inside it, and just under its floor.

    A search that is not ``thorough`` may give up where a denser contour would cost less.
    """
    on_axes = axis_roots(function, contours)
    beta, group = _joined([*on_axes, *complex_roots(function, contours, on_axes, thorough)])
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
    function: RootFunction,
    contours: Sequence[Contour],
    on_axes: Sequence[Complexes],
    thorough: bool,
) -> list[Complexes]:
    # With none inside, only these starts can show a root that grows under the floor.
    hasty = not thorough and any(contour.winding for contour in contours)
    starts, factor = _joined([function.first_starts(contour) for contour in contours])
    first = polish(function, *function.to_local(starts), function.depths[0], factor, None, hasty)
    lists = []
    for number, (contour, on_axis) in enumerate(zip(contours, on_axes, strict=True)):
        ours = function.is_principal(first.t) & (factor[first.start] == number)
        known = _with_new(function, on_axis, first.beta[ours])
        tried = set()
        for search in function.further_searches(thorough):
            found = known[len(on_axis) :]
            inside = np.count_nonzero((found.imag > contour.path.floor) & (found.real > 0))
            if inside >= contour.winding:
                break
            if (search, inside) in tried:  # it would give much the same starts
                continue
            tried.add((search, inside))
            starts = search(Missing(contour, number, known, contour.winding - int(inside)))
            same = np.full(len(starts), number)
            more = polish(
                function, *function.to_local(starts), function.depths[1], same, known, hasty
            )
            known = _with_new(function, known, more.beta[function.is_principal(more.t)])
        lists.append(known[len(on_axis) :])
    return lists


def _joined(lists: Sequence[Complexes]) -> tuple[Complexes, Integers]:
    """One array, and the list that each entry came from."""
    return np.concatenate(lists), np.arange(len(lists)).repeat([len(part) for part in lists])


def _with_new(function: RootFunction, known: Complexes, more: Complexes) -> Complexes:
    for beta in map(function.representative, more.tolist()):
        if not (np.abs(known - beta) < function.resolution).any():
            known = np.concatenate([known, [beta]])
    return known

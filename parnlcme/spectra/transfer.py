"""Transfer matrices of blocks as polynomials in beta, which both kinds of Evans function share.

``series_kernel.py`` finds their coefficients once. ``transfer_kernel.py`` then carries a plane
through all blocks, for one beta in each vector lane.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parnlcme.arrays import Complexes, Integers, Reals
from parnlcme.errors import ConvergenceError
from parnlcme.numerics.panels import NODES, TO_NODES_AND_EDGE
from parnlcme.numerics.series import TAYLOR_RADII, taylor_terms
from parnlcme.numerics.stops import batches, heed_stop
from parnlcme.spectra import series_kernel, transfer_kernel

# Limits on width * |A| and width * |beta|. Longer blocks lose digits to cancellation.
LARGEST_TURN, LARGEST_PHASE = 2.5, 3.0
FOLDED_RULE = series_kernel.folded(TO_NODES_AND_EDGE)
CHUNK = 2048  # blocks
KEPT_BLOCKS = 32_768  # more than this (up to 120 MB) are rebuilt on each call


class Table(NamedTuple):
    """The transfer matrices of a row of blocks, as polynomials for |beta| <= reach."""

    coefficients: Reals
    terms: Integers
    radii: Reals
    reach: float

    @classmethod
    def of(
        cls,
        matrices: Callable[[Reals], Reals],
        edges: Reals,
        reach: float,
        halves: int,
        absorbs: bool = False,
    ) -> "Table":
        """``matrices`` gives A at any Z. See series_kernel.py for ``halves`` and ``absorbs``."""
        widths = edges[1:] - edges[:-1]
        phases = np.abs(widths) * reach
        terms, z = taylor_terms(phases), edges[:-1, None] + widths[:, None] * NODES
        coefficients = np.empty((len(widths), halves, terms.max(), 8))
        for first in range(0, len(widths), CHUNK):
            heed_stop()
            part = slice(first, first + CHUNK)
            rows = np.ascontiguousarray(matrices(z[part])).reshape(len(z[part]), -1)
            if not series_kernel.expand(
                rows, widths[part], reach, terms[part], FOLDED_RULE, coefficients[part], absorbs
            ):
                raise ConvergenceError("the series for a transfer matrix does not converge")
        return cls(coefficients, terms, TAYLOR_RADII[: coefficients.shape[2]] / phases.max(), reach)

    def carry(self, beta: Complexes, forms: Complexes, logs: Complexes) -> None:
        """Through all the blocks, in place. The growth of each form is added to its ``logs``."""
        for part in batches(len(beta), len(self.terms)):
            carried = np.ascontiguousarray(forms[:, part])
            transfer_kernel.carry(*self, beta[part], carried, logs[part])
            forms[:, part] = carried

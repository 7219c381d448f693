"""Where the stepping kernel keeps each point of a grid.

The domain is cut into one strip for each vector lane, and so are the two layers together. A column
holds one point of every strip, so a stencil reads whole, aligned columns. Ghost columns on both
sides of a strip repeat the points of its neighbours, as far as the stencil reaches.
"""

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.dynamics.even_grid import Grid
from parnlcme.numerics.lanes import WIDTH, aligned_zeros


class Strips:
    """The columns are those of the domain, of the layers, and of the layers' memory psi."""

    def __init__(self, grid: Grid, reach: int) -> None:
        long, short = grid.count // WIDTH, 2 * grid.layer // WIDTH
        left = short * np.arange(WIDTH // 2)
        starts = grid.layer + long * np.arange(WIDTH), np.append(left, grid.inside.stop + left)
        self.domain = reach, reach + long
        self.layers = long + 3 * reach, long + 3 * reach + short
        self.to_memory = short + reach
        self.columns = self.layers[1] + self.to_memory

        self._column, self._lane = np.empty((2, grid.size), int)
        for start, (first, end) in zip(starts, (self.domain, self.layers), strict=True):
            points = start + np.arange(end - first)[:, None]
            self._column[points] = np.arange(first, end)[:, None]
            self._lane[points] = np.arange(WIDTH)

    def places(self, rows: int) -> Integers:
        """The flat index of each row and point, in an array of shape (columns, rows, WIDTH)."""
        return (self._column * rows + np.arange(rows)[:, None]) * WIDTH + self._lane

    def spread(self, values: Reals) -> Reals:
        """Rows of values on the grid, laid out flat."""
        flat = aligned_zeros(self.columns * len(values) * WIDTH)
        flat[self.places(len(values))] = values
        return flat

"""Where the stepping kernel keeps each point of a grid.

The domain is cut into one strip for each vector lane, and so are the two layers together. A column
holds one point of every strip, so a stencil reads whole, aligned columns. Ghost columns on both
sides of a strip repeat the points of its neighbours, as far as the stencil reaches.
"""

import numpy as np

from parnlcme.arrays import Integers, Reals
from parnlcme.dynamics.grid import Grid
from parnlcme.numerics.lanes import WIDTH, aligned_zeros


class Strips:
    """The columns are those of the domain, of the layers, and of the layers' memory psi."""

    def __init__(self, grid: Grid, reach: int) -> None:
        long, short = grid.count // WIDTH, 2 * grid.layer // WIDTH
        left = short * np.arange(WIDTH // 2)
        starts = grid.layer + long * np.arange(WIDTH), np.append(left, grid.inside.stop + left)
        points = np.concatenate(
            [
                start + np.arange(-reach, length + reach)[:, None]
                for start, length in zip(starts, (long, short), strict=True)
            ]
        )
        self.domain = reach, reach + long
        self.layers = long + 3 * reach, long + 3 * reach + short
        self.to_memory = short + reach
        self.columns = len(points) + short

        owned = np.zeros(points.shape, bool)
        owned[slice(*self.domain)] = owned[slice(*self.layers)] = True
        self._column, self._lane = np.empty((2, grid.size), int)
        self._column[points[owned]], self._lane[points[owned]] = np.nonzero(owned)
        # Ghosts beyond the ends of the grid are never written, and stay zero.
        repeated = ~owned & (points >= 0) & (points < grid.size)
        self._ghosts, self._originals = np.nonzero(repeated), points[repeated]

    def places(self, rows: int) -> Integers:
        """The flat index of each row and point, in an array of shape (columns, rows, WIDTH)."""
        return (self._column * rows + np.arange(rows)[:, None]) * WIDTH + self._lane

    def ghosts(self, rows: int) -> Integers:
        """For each ghost, the flat index of its first row, and that of the point it repeats."""
        column, lane = self._ghosts
        return np.column_stack(
            [column * rows * WIDTH + lane, self.places(rows)[0, self._originals]]
        )

    def spread(self, values: Reals) -> Reals:
        """Rows of values on the grid, laid out flat."""
        flat = aligned_zeros(self.columns * len(values) * WIDTH)
        flat[self.places(len(values))] = values
        return flat

"""Linear interpolation as indices or as a matrix, for use on many spectra at once."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wvdb.model.physics import Floats


def bracket(grid: Floats, points: ArrayLike) -> tuple[NDArray[np.intp], Floats]:
    """Return each point's lower neighbour on an increasing grid, and the upper one's share.

    A point beyond the grid takes the nearest end.
    """
    points = np.asarray(points, dtype=float)
    lower = np.clip(np.searchsorted(grid, points) - 1, 0, len(grid) - 2)
    return lower, np.clip((points - grid[lower]) / (grid[lower + 1] - grid[lower]), 0.0, 1.0)


def interpolation_matrix(grid: Floats, points: Floats) -> Floats:
    """Return M (point, grid) for which M @ values equals np.interp(points, grid, values)."""
    lower, share = bracket(grid, points)
    matrix = np.zeros((len(points), len(grid)))
    matrix[np.arange(len(points)), lower] = 1 - share
    matrix[np.arange(len(points)), lower + 1] = share
    return matrix

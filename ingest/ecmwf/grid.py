"""Where a point lies among the nodes of a grid, or a time among the times of the fields."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wvdb.model.physics import Floats

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: About 20 m: above the rounding of float32 coordinates, so that an edge node counts as inside.
_EDGE_DEGREES = 2e-4
#: A step this many times the usual one is a hole in the grid, or the space around a region.
_HOLE = 1.5


class Stencil(NamedTuple):
    """For each point, nodes and their weights as (point, node), and whether it is covered."""

    nodes: Indices
    weights: Floats
    inside: Flags

    def heaviest(self) -> Indices:
        """Return each point's node of greatest weight."""
        return self.nodes[np.arange(len(self.nodes)), self.weights.argmax(axis=1)]


def bracket(axis: Floats, x: Floats, *, widest: float, reach: float, nearest: bool) -> Stencil:
    """Place x between two values of a rising axis that are at most `widest` apart.

    Elsewhere the nearest value serves if it is within `reach`. Halfway, the lower is the nearer.
    """
    after = np.searchsorted(axis, x)
    lower, upper = np.maximum(after - 1, 0), np.minimum(after, len(axis) - 1)
    gap = axis[upper] - axis[lower]
    between = (gap > 0) & (gap <= widest)
    share = (x - axis[lower]) / np.where(gap > 0, gap, 1.0)
    share = np.where(between & (not nearest), share, share > 0.5)
    distance = np.minimum(np.abs(x - axis[lower]), np.abs(axis[upper] - x))
    return Stencil(
        np.column_stack([lower, upper]),
        np.column_stack([1.0 - share, share]),
        between | (distance <= reach),
    )


class _Circle:
    """The longitudes of one row, in any order and either convention."""

    def __init__(self, longitudes: Floats) -> None:
        self.longitudes = longitudes
        degrees, order = np.unique(longitudes % 360.0, return_index=True)
        self.axis = np.concatenate([degrees[-1:] - 360.0, degrees, degrees[:1] + 360.0])
        self.order = np.concatenate([order[-1:], order, order[:1]])
        gaps = np.sort(np.diff(self.axis[1:]))
        self.step = float(gaps[(len(gaps) - 1) // 2]) if len(degrees) > 1 else 0.0
        self.closed = bool(gaps[-1] <= _HOLE * self.step)


class Grid:
    """Rows of constant latitude: a regular, a Gaussian or a reduced Gaussian grid.

    A node's number is its place in the file's own order, row after row.
    """

    def __init__(self, latitudes: Floats, rows: list[Floats]) -> None:
        """Take each row's latitude and longitudes; a single row of longitudes serves for all."""
        lengths = np.broadcast_to([len(row) for row in rows], len(latitudes))
        order = np.argsort(latitudes)
        self._latitudes = latitudes[order]
        self._first_node = (np.cumsum(lengths) - lengths)[order]
        self._circles = [_Circle(row) for row in rows]
        self._circle_of_row = order if len(rows) > 1 else np.zeros_like(order)
        steps = np.diff(self._latitudes)
        self.latitude_step = float(np.median(steps)) if len(steps) else 0.0
        self.longitude_step = min(circle.step for circle in self._circles)
        # Gaussian grids stop short of the poles; their outermost rows serve the caps.
        self._caps = tuple(
            self._circles[self._circle_of_row[row]].closed
            and 90.0 - sign * self._latitudes[row] < 0.9 * self.latitude_step
            for row, sign in ((0, -1), (-1, 1))
        )

    def stencil(self, latitude: Floats, longitude: Floats, *, nearest: bool) -> Stencil:
        """Return the four nodes around each point, with bilinear weights or all on the nearest."""
        rows = self._rows(latitude, nearest)
        south, north = (self._along(rows.nodes[:, side], longitude, nearest) for side in (0, 1))
        covered = np.column_stack([south.inside, north.inside]) | (rows.weights == 0)
        return Stencil(
            np.hstack([south.nodes, north.nodes]),
            np.hstack([south.weights * rows.weights[:, :1], north.weights * rows.weights[:, 1:]]),
            rows.inside & covered.all(axis=1),
        )

    def snap(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Return the latitude and longitude of the nearest node."""
        rows = self._rows(latitude, nearest=True)
        row = rows.heaviest()
        column = self._along(row, longitude, nearest=True).heaviest() - self._first_node[row]
        circles = (self._circles[number] for number in self._circle_of_row[row])
        along = [circle.longitudes[node] for circle, node in zip(circles, column, strict=True)]
        return self._latitudes[row], np.array(along)

    def _rows(self, latitude: Floats, nearest: bool) -> Stencil:
        south = self._latitudes[0] if self._caps[0] else -np.inf
        north = self._latitudes[-1] if self._caps[1] else np.inf
        capped = np.where(np.abs(latitude) <= 90.0, np.clip(latitude, south, north), np.nan)
        widest = _HOLE * self.latitude_step
        return bracket(self._latitudes, capped, widest=widest, reach=_EDGE_DEGREES, nearest=nearest)

    def _along(self, row: Indices, longitude: Floats, nearest: bool) -> Stencil:
        count = len(row)
        found = Stencil(np.zeros((count, 2), int), np.zeros((count, 2)), np.zeros(count, bool))
        for number in np.unique(self._circle_of_row[row]):
            circle, chosen = self._circles[number], self._circle_of_row[row] == number
            nodes, found.weights[chosen], found.inside[chosen] = bracket(
                circle.axis,
                longitude[chosen] % 360.0,
                widest=_HOLE * circle.step,
                reach=_EDGE_DEGREES,
                nearest=nearest,
            )
            found.nodes[chosen] = self._first_node[row[chosen], None] + circle.order[nodes]
        return found

"""Bring a file's arrays, in whatever order it keeps their dimensions, into one shape."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wvdb.ingest.containers.variables import Variable
from wvdb.model import limits
from wvdb.model.errors import FileError

_REMEDY = "Name another variable in the mapping, or leave the role out with `= false`."


def spread(variable: Variable) -> list[tuple[str, int]]:
    """Return the dimensions that have more than one element, with their sizes."""
    pairs = zip(variable.dimensions, variable.shape, strict=True)
    return [(name, size) for name, size in pairs if size != 1]


@dataclass
class Axes:
    """The target dimensions: (profile, level) for a grid, or any that are flattened into rows.

    Attributes:
        levels_first: Settles the order where a file without names for its dimensions has as many
            profiles as levels.
    """

    path: Path
    dimensions: list[tuple[str, int]]
    is_grid: bool
    levels_first: bool | None = None

    def __post_init__(self) -> None:
        if np.prod(self.shape, dtype=float) > limits.MAX_VALUES_PER_FILE:
            cause = f"it has over the limit of {limits.MAX_VALUES_PER_FILE:,} values in one array"
            raise FileError(self.path, cause, "Split the file.")
        if self._is_square and self.levels_first is None:
            cause = "it has as many profiles as levels, and nothing tells the two dimensions apart"
            raise FileError(self.path, cause, "State levels_first = true or false in the mapping.")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.dimensions)

    @property
    def count(self) -> int:
        """The number of profiles of a grid, and else of rows."""
        return self.shape[0] if self.is_grid else int(np.prod(self.shape))

    @property
    def _is_square(self) -> bool:
        return self.is_grid and self.dimensions[0] == self.dimensions[1]

    def per_level(self, variable: Variable, values: NDArray[Any]) -> NDArray[Any]:
        """Return (profile, level) values for a grid, and else one value for each row."""
        arranged = self._arrange(variable, values, self.dimensions)
        if self._is_square and self.levels_first and len(spread(variable)) == 2:
            return arranged.T
        return arranged if self.is_grid else arranged.ravel()

    def per_profile(self, variable: Variable, values: NDArray[Any]) -> NDArray[Any]:
        """Return one value for each profile of a grid, and else one for each row."""
        wanted = self.dimensions[:1] if self.is_grid else self.dimensions
        return self._arrange(variable, values, wanted).ravel()

    def kernels(self, variable: Variable) -> NDArray[Any]:
        """Return (profile, level, level), with the two level axes in the file's order."""
        (profile, count), (_, levels) = self.dimensions
        own = spread(variable)
        sizes = [size for _, size in own]
        if sizes == [levels, levels]:
            return variable.numbers().reshape(sizes)
        axes = [axis for axis, (name, _) in enumerate(own) if name == profile]
        if not axes or sorted(sizes) != sorted([count, levels, levels]):
            cause = (
                f"the kernel {_described(variable)} is not {levels} by {levels} for each profile"
            )
            raise FileError(self.path, cause, _REMEDY)
        return np.moveaxis(variable.numbers().reshape(sizes), axes[-bool(self.levels_first)], 0)

    def _arrange(
        self, variable: Variable, values: NDArray[Any], wanted: list[tuple[str, int]]
    ) -> NDArray[Any]:
        own = spread(variable)
        free: list[tuple[str, int] | None] = list(wanted)
        places = []
        # From the end, so that a lone dimension of a square grid is taken for the level.
        for dimension in reversed(own):
            if dimension not in free:
                target = ", ".join(name for name, size in wanted if size != 1) or "a single value"
                raise FileError(
                    self.path, f"{_described(variable)} does not fit ({target})", _REMEDY
                )
            places.append(len(free) - 1 - free[::-1].index(dimension))
            free[places[-1]] = None
        padding = [1] * (len(wanted) - len(own))
        padded = np.reshape(values, [size for _, size in own] + padding)
        moved = np.moveaxis(padded, range(len(own)), places[::-1])
        return np.broadcast_to(moved, [size for _, size in wanted])


def _described(variable: Variable) -> str:
    return f"{variable.name!r} on ({', '.join(variable.dimensions)})"

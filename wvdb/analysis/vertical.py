"""Vertical axes, and the levels that a user asks for on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wvdb.analysis.checks import require_within
from wvdb.model.errors import WvdbError, require_choice
from wvdb.model.physics import Floats
from wvdb.model.progress import warn

_KM_PER_PRESSURE_DECADE = 16.0
#: A level further than this from a request cannot stand in for it.
_FURTHEST_KM = 3.0


@dataclass(frozen=True)
class Axis:
    """A vertical coordinate.

    Attributes:
        column: Its name in results.
        stored: Its SQL.
        snap_km: How near a requested level must be to one of the grid to mean it.
    """

    column: str
    stored: str
    snap_km: float
    remedy: str

    @property
    def is_pressure(self) -> bool:
        return self.column == "pressure_hpa"

    def height(self, levels: ArrayLike) -> Floats:
        """Return kilometres; for pressure, 16 for each factor of ten below 1000 hPa."""
        values = np.asarray(levels, dtype=float)
        return _KM_PER_PRESSURE_DECADE * np.log10(1000 / values) if self.is_pressure else values

    @property
    def height_sql(self) -> str:
        as_height = f"{_KM_PER_PRESSURE_DECADE} * log10(1000 / pressure_hpa)"
        return as_height if self.is_pressure else self.stored

    @property
    def level_sql(self) -> str:
        as_pressure = f"1000 * pow(10, -level_km / {_KM_PER_PRESSURE_DECADE})"
        return as_pressure if self.is_pressure else "level_km"


AXES = {
    "altitude": Axis("altitude_km", "altitude_km", 0.01, "Select by pressure."),
    "pressure": Axis("pressure_hpa", "pressure_hpa", 0.4, "Select by altitude."),
    "tropopause": Axis(
        "above_tropopause_km",
        "altitude_km - tropopause_km",
        0.0,
        "They need altitudes and a tropopause; `wvdb ecmwf attach` supplies the tropopause.",
    ),
}


@dataclass(frozen=True, kw_only=True)
class LevelChoice:
    """What the user asks of the levels.

    Attributes:
        altitudes: Kilometres; above the tropopause if that is the `vertical`.
        pressures: Hectopascals.
        vertical: "auto" or a key of `AXES`.
        level_step: The depth of regular layers in km, used even if there is a shared grid.
    """

    altitudes: Sequence[float] | None = None
    pressures: Sequence[float] | None = None
    vertical: str = "auto"
    level_step: float | None = None

    def __post_init__(self) -> None:
        require_choice("vertical", self.vertical, ("auto", *AXES))
        require_within("level_step", self.level_step, 0.01, 100)
        require_within("altitudes", self.altitudes, -100, 1000)
        require_within("pressures", self.pressures, 1e-9, 1200)
        if self.altitudes is not None and (
            self.pressures is not None or self.vertical == "pressure"
        ):
            raise WvdbError("Levels were asked for by both altitude and pressure. Choose one.")
        if self.pressures is not None and self.vertical not in ("auto", "pressure"):
            raise WvdbError(f"Pressures cannot select on the {self.vertical} axis. Give altitudes.")

    @property
    def requested(self) -> Floats | None:
        levels = self.altitudes if self.pressures is None else self.pressures
        return None if levels is None else np.unique(np.asarray(levels, dtype=float))

    @property
    def axis_name(self) -> str:
        if self.vertical != "auto" or self.requested is None:
            return self.vertical
        return "altitude" if self.pressures is None else "pressure"


def tidy(levels: ArrayLike) -> Floats:
    """Round levels to six digits, so that 68.129204 and 0.30000000000000004 read well."""
    distinct, where = np.unique(np.asarray(levels, dtype=float), return_inverse=True)
    return np.array([float(f"{level:.6g}") for level in distinct])[where] + 0.0


def snap(axis: Axis, requested: Floats, levels: Floats) -> tuple[Floats, np.ndarray]:
    """Move requests such as 68 hPa to the grid's 68.129, and mark those that fit no level."""
    nearest, distance_km = _nearest(axis, requested, levels)
    off_grid = distance_km > axis.snap_km
    snapped, first = np.unique(np.where(off_grid, requested, nearest), return_index=True)
    return snapped, off_grid[first]


def nearest_levels(axis: Axis, requested: Floats, levels: Floats) -> Floats:
    """Return the grid's level nearest to each request, with a warning if it is not the same."""
    nearest, distance_km = _nearest(axis, requested, levels)
    for asked, found, distance in zip(requested, nearest, distance_km, strict=True):
        if distance > _FURTHEST_KM:
            warn(f"No level lies near {axis.column} = {asked:g}; the nearest is {found:g}.")
        elif distance > axis.snap_km:
            warn(f"No level has {axis.column} = {asked:g}, so the nearest, {found:g}, is used.")
    return np.unique(nearest[distance_km <= _FURTHEST_KM])


def _nearest(axis: Axis, requested: Floats, levels: Floats) -> tuple[Floats, Floats]:
    distances = np.abs(axis.height(requested)[:, None] - axis.height(levels))
    return levels[distances.argmin(axis=1)], distances.min(axis=1)

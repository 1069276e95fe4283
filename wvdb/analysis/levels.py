"""The levels by which statistics are grouped: a dataset's own grid, or regular ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wvdb.analysis.checks import require_within
from wvdb.analysis.query import Query
from wvdb.model.errors import WvdbError, require_choice
from wvdb.model.physics import Floats
from wvdb.model.progress import warn
from wvdb.sql import statement

if TYPE_CHECKING:
    from wvdb.store.session import Session

#: Heights this close are one level, which absorbs single precision and rounded text.
_SAME_LEVEL_KM = 0.002
#: A grid is shared if it has at most this many levels, and half as many again as one profile.
_MOST_SHARED_LEVELS = 500
#: Profiles are not interpolated across wider gaps.
_WIDEST_GAP_KM = 6.0
_KM_PER_PRESSURE_DECADE = 16.0
_CACHE_SIZE = 256

_surveys: dict[tuple[int, str], pd.DataFrame] = {}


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
        "The profiles need altitudes and a tropopause, which ECMWF files can supply.",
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


@dataclass(frozen=True)
class Grid:
    """How rows are assigned to levels. `method` is "native", "layers" or "interpolated"."""

    axis: Axis
    method: str
    parameters: dict[str, Any]

    def place(self, source: Query, keys: Sequence[str], values: Sequence[str]) -> Query:
        """Return `keys`, `level`, altitude_km, pressure_hpa and `values`, once per key and level.

        `keys` are the columns that are constant within a profile or pair, and identify it.
        """
        which = "regular" if self.parameters.get("heights") is None else "requested"
        select = statement(f"levels_{self.method}").format(
            keys=", ".join(keys),
            values=", ".join(values),
            means=", ".join(f"avg({name}) AS {name}" for name in values),
            stored=self.axis.stored,
            height=self.axis.height_sql,
            level=self.axis.level_sql,
            candidates=_CANDIDATES[which],
            layer=_LAYER[which],
        )
        return source.then("selected", select, **self.parameters)

    def label(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Replace `level` by the axis's column, with the other coordinates beside it."""
        columns = dict.fromkeys(["altitude_km", "pressure_hpa", self.axis.column])
        at = list(frame.columns).index("level")
        before, after = (
            [name for name in part if name not in columns]
            for part in (frame.columns[:at], frame.columns[at + 1 :])
        )
        frame = frame.assign(**{self.axis.column: tidy(frame["level"])})
        frame = frame.reindex(columns=[*before, *columns, *after])
        frame.attrs["vertical"] = self.axis.column
        return frame


_CANDIDATES = {
    "requested": "$heights::DOUBLE[]",
    "regular": "[i * $step FOR i IN generate_series("
    "floor(height_km / $step)::BIGINT, ceil(reach_km / $step)::BIGINT)]",
}
_LAYER = {
    "requested": "unnest([h FOR h IN $heights::DOUBLE[] "
    "IF height_km >= h - $step / 2 AND height_km < h + $step / 2])",
    "regular": "floor(height_km / $step + 0.5) * $step",
}


def tidy(levels: ArrayLike) -> Floats:
    """Round levels to six digits, so that 68.129204 and 0.30000000000000004 read well."""
    distinct, where = np.unique(np.asarray(levels, dtype=float), return_inverse=True)
    return np.array([float(f"{level:.6g}") for level in distinct])[where] + 0.0


def find_grid(
    db: "Session", source: Query, choice: LevelChoice, *, interpolate: bool = False
) -> Grid:
    """Choose the axis and the levels for rows with level_index, altitude_km and pressure_hpa.

    Args:
        source: A whole dataset or collocation, so that filters do not change the grid.
        interpolate: Allow interpolation of one column, `value`. It suits means, but would
            understate the scatter of differences, which take the nearest level instead.
    """
    axis, stored = _choose_axis(db, source, choice)
    requested, step = choice.requested, choice.level_step or 1.0
    on_shared_grid = stored is not None and choice.level_step is None
    if stored is not None and on_shared_grid:
        levels = _merged(axis, stored)
        wanted = np.ones(len(levels), dtype=bool)
        if requested is not None and len(levels):
            requested, off_grid = snap(axis, requested, levels)
            if not interpolate:
                requested = nearest_levels(axis, requested, levels)
            wanted = np.isin(levels, requested)
            on_shared_grid = not (interpolate and off_grid.any())
        if on_shared_grid:
            listed = {"stored": stored[wanted].tolist(), "levels": levels[wanted].tolist()}
            return Grid(axis, "native", listed)
    coarse = interpolate and (
        (stored is not None and choice.level_step is None)
        or _spacing_km(db, source, axis) > step / 2
    )
    heights = None if requested is None else axis.height(requested).tolist()
    reach = _WIDEST_GAP_KM if coarse else step
    parameters = {
        "heights": heights,
        "step": float(step),
        "bottom_km": min(heights) - reach if heights else -1e4,
        "top_km": max(heights) + reach if heights else 1e4,
        "same_km": _SAME_LEVEL_KM,
        "widest_gap_km": _WIDEST_GAP_KM,
    }
    return Grid(axis, "interpolated" if coarse else "layers", parameters)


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
        if distance > _WIDEST_GAP_KM / 2:
            warn(f"No level lies near {axis.column} = {asked:g}; the nearest is {found:g}.")
        elif distance > axis.snap_km:
            warn(f"No level has {axis.column} = {asked:g}, so the nearest, {found:g}, is used.")
    return np.unique(nearest[distance_km <= _WIDEST_GAP_KM / 2])


def _nearest(axis: Axis, requested: Floats, levels: Floats) -> tuple[Floats, Floats]:
    distances = np.abs(axis.height(requested)[:, None] - axis.height(levels))
    return levels[distances.argmin(axis=1)], distances.min(axis=1)


def _choose_axis(db: "Session", source: Query, choice: LevelChoice) -> tuple[Axis, Floats | None]:
    """Return the axis, and its stored values if the profiles share a grid on it."""
    name = choice.axis_name
    axes = [AXES["altitude"], AXES["pressure"]] if name == "auto" else [AXES[name]]
    surveys = [
        _cached(db, source.then("source", statement("levels_survey").format(stored=axis.stored)))
        for axis in axes
    ]
    options = [(axis, survey.iloc[0]) for axis, survey in zip(axes, surveys, strict=True)]
    most = max(survey.n_known for _, survey in options)
    options = [(axis, survey) for axis, survey in options if survey.n_known >= 0.99 * most]
    grids = ((axis, survey, _shared_grid(db, source, axis, survey)) for axis, survey in options)
    axis, survey, stored = next((g for g in grids if g[2] is not None), (*options[0], None))
    if survey.n_rows and not survey.n_known:
        raise WvdbError(f"These profiles have no {axis.column}. {axis.remedy}")
    if missing := int(survey.n_rows - survey.n_known):
        warn(
            f"{missing:,} of {int(survey.n_rows):,} levels have no {axis.column} and are left out."
        )
    return axis, stored


def _shared_grid(db: "Session", source: Query, axis: Axis, survey: pd.Series) -> Floats | None:
    if not survey.n_known:
        return np.empty(0)
    if axis is AXES["tropopause"] or survey.n_distinct > 20 * _MOST_SHARED_LEVELS:
        return None
    select = f"SELECT DISTINCT {axis.stored}::FLOAT AS stored FROM source ORDER BY stored"
    stored = _cached(db, source.then("source", select))["stored"].dropna().to_numpy(float)
    count = len(np.unique(_merged(axis, stored)))
    return stored if count <= min(1.5 * survey.longest_profile, _MOST_SHARED_LEVELS) else None


def _merged(axis: Axis, stored: Floats) -> Floats:
    """Return the level of each sorted stored value, where near neighbours share one."""
    levels, first = stored.copy(), 0
    heights = axis.height(stored)
    for index in range(1, len(stored) + 1):
        if index == len(stored) or abs(heights[index] - heights[first]) > _SAME_LEVEL_KM:
            levels[first:index], first = np.median(stored[first:index]), index
    return tidy(levels)


def _spacing_km(db: "Session", source: Query, axis: Axis) -> float:
    """Return the usual distance between neighbouring levels of the first profiles."""
    select = (
        f"SELECT level_index, {axis.height_sql} AS height_km FROM source "
        "WHERE height_km IS NOT NULL LIMIT 100000"
    )
    sample = source.then("source", select).frame(db).diff()
    return float(sample["height_km"][sample["level_index"] == 1].abs().median())


def _cached(db: "Session", query: Query) -> pd.DataFrame:
    """Run a query once for each state of the warehouse, as a dashboard asks at every redraw."""
    key = (hash(tuple(part.path for part in db.catalogue.parts)), query.text())
    if (found := _surveys.get(key)) is None:
        if len(_surveys) >= _CACHE_SIZE:
            _surveys.clear()
        found = _surveys[key] = query.frame(db)
    return found

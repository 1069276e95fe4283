"""The levels by which statistics are grouped: a dataset's own grid, or regular ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wvdb.analysis.query import Query, cached
from wvdb.analysis.vertical import AXES, Axis, LevelChoice, nearest_levels, snap, tidy
from wvdb.model.errors import WvdbError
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


@dataclass(frozen=True)
class Grid:
    """How rows are assigned to levels. `method` names a file levels_<method>.sql."""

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


def streamlined(db: "Session", pairs: Query, grid: Grid) -> Grid:
    """Skip the costly mean within each pair and layer if the levels lie too far apart for it."""
    if grid.method != "layers" or grid.parameters["heights"] is not None:
        return grid
    select = statement("levels_crowding").format(height=grid.axis.height_sql)
    crowded = cached(db, pairs.then("source", select, **grid.parameters))["crowded"].item()
    return grid if crowded else replace(grid, method="binned")


def _choose_axis(db: "Session", source: Query, choice: LevelChoice) -> tuple[Axis, Floats | None]:
    """Return the axis, and its stored values if the profiles share a grid on it."""
    name = choice.axis_name
    axes = [AXES["altitude"], AXES["pressure"]] if name == "auto" else [AXES[name]]
    surveys = [
        cached(db, source.then("source", statement("levels_survey").format(stored=axis.stored)))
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
    stored = cached(db, source.then("source", select))["stored"].dropna().to_numpy(float)
    levels = _merged(axis, stored)
    count, crowded = len(np.unique(levels)), 1.1 * survey.longest_profile
    if count > min(1.5 * survey.longest_profile, _MOST_SHARED_LEVELS):
        return None
    if count > crowded:
        # More levels beyond the longest profile extend its grid; more within it are another grid.
        select = statement("levels_longest").format(stored=axis.stored)
        smallest, largest = cached(db, source.then("source", select)).iloc[0]
        if len(np.unique(levels[(stored >= smallest) & (stored <= largest)])) > crowded:
            return None
    return stored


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

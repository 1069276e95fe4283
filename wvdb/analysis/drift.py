"""How the differences between two records change: running means, drift and change points."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wvdb.analysis.change_point import KINDS, SIMULATIONS, find_change_point
from wvdb.analysis.checks import require_count, require_within
from wvdb.analysis.design import MONTHS_PER_DECADE, Design
from wvdb.analysis.fitting import Model, design_for, fit_series
from wvdb.analysis.period import month_numbers, month_starts
from wvdb.analysis.regression import NotFitted
from wvdb.analysis.selection import PairSelection, select_pairs
from wvdb.analysis.significance import as_flags, discoveries
from wvdb.model.errors import require_choice
from wvdb.model.physics import Floats
from wvdb.model.progress import track

if TYPE_CHECKING:
    from wvdb.store.session import Session

_MONTH = "datetime64[us]"
_DRIFT_COLUMNS = {
    "drift_percent_per_decade": "float64",
    "drift_error_percent_per_decade": "float64",
    "significant": "boolean",
    "p_value": "float64",
    "significant_fdr": "boolean",
    "rho": "float64",
    "centre_time": _MONTH,
    "bias_at_centre_percent": "float64",
}
_CHANGE_COLUMNS = {
    "significant": "boolean",
    "p_value": "float64",
    "change_month": _MONTH,
    "earliest_month": _MONTH,
    "latest_month": _MONTH,
    "drift_before_percent_per_decade": "float64",
    "drift_before_error_percent_per_decade": "float64",
    "drift_after_percent_per_decade": "float64",
    "drift_after_error_percent_per_decade": "float64",
}
_STEP_COLUMNS = {"step_percent": "float64", "step_error_percent": "float64"}

#: Takes the design, the monthly differences with NaN in the gaps, and the pairs in each.
_Analysis = Callable[[Design, Floats, Floats], dict[str, Any]]


def running_means(
    db: "Session", name: str, selection: PairSelection, days: int, min_pairs: int
) -> pd.DataFrame:
    """Return the mean difference within `days` about each day that has pairs."""
    require_count("days", days, 1, 100_000)
    require_count("min_pairs", min_pairs, 1)
    pairs = select_pairs(db, name, selection)
    window = {"days_before": int(days // 2), "days_after": int((days - 1) // 2)}
    query = pairs.aggregate("running_means", ["difference"], min_pairs=int(min_pairs), **window)
    return pairs.label(query.frame(db), query)


def drift(
    db: "Session",
    name: str,
    selection: PairSelection,
    min_overlap: int,
    min_pairs: int,
    **terms: Any,
) -> pd.DataFrame:
    """Return the linear term of `Model(**terms)` in each group's monthly mean differences."""
    model = Model(**terms)

    def analyse(design: Design, values: Floats, counts: Floats) -> dict[str, Any]:
        fit = fit_series(design, values, counts**-0.5 if model.weighted else None, model)
        (slope,), (constant,) = fit.estimates("trend"), fit.contribution("constant")[:1]
        centre = round(fit.design.months.mean() + 0.5)
        decades = (centre - design.months.mean() - 0.5) / MONTHS_PER_DECADE
        return {
            "drift_percent_per_decade": slope.value,
            "drift_error_percent_per_decade": slope.error,
            "significant": slope.significant,
            "p_value": slope.p_value,
            "rho": fit.fit.rho,
            "centre_time": month_starts(centre)[()],
            "bias_at_centre_percent": constant + slope.value * decades,
        }

    least = (min_overlap, min_pairs)
    frame = _each_series(db, name, selection, model, least, analyse, _DRIFT_COLUMNS)
    return frame.assign(significant_fdr=as_flags(discoveries(frame["p_value"], model.fdr)))


def change_point(
    db: "Session",
    name: str,
    selection: PairSelection,
    min_overlap: int,
    min_pairs: int,
    kind: str,
    false_alarm_rate: float,
    **terms: Any,
) -> pd.DataFrame:
    """Return the likeliest change in each group's monthly mean differences, and its test."""
    model, least = Model(**terms), (min_overlap, min_pairs)
    require_choice("kind", kind, KINDS)
    require_within("false_alarm_rate", false_alarm_rate, 1 / (SIMULATIONS + 1), 0.5)

    def analyse(design: Design, values: Floats, counts: Floats) -> dict[str, Any]:
        known = np.isfinite(values)
        change = find_change_point(design.restricted(known, model.min_months), values[known], kind)
        estimates = [change.before, change.after, *filter(None, [change.step])]
        results = [
            change.p_value <= false_alarm_rate,
            change.p_value,
            *month_starts([change.month, change.earliest, change.latest]),
            *(number for each in estimates for number in (each.value, each.error)),
        ]
        return dict(zip(columns, results, strict=True))

    columns = _CHANGE_COLUMNS | (_STEP_COLUMNS if kind == "step" else {})
    return _each_series(db, name, selection, model, least, analyse, columns)


def _each_series(
    db: "Session",
    name: str,
    selection: PairSelection,
    model: Model,
    least: tuple[int, int],
    analyse: _Analysis,
    columns: dict[str, str],
) -> pd.DataFrame:
    """Return a row for each group and level, with `columns` from `analyse` or else a reason."""
    min_overlap, min_pairs = least
    require_count("min_overlap", min_overlap, 1)
    require_count("min_pairs", min_pairs, 1)
    pairs = select_pairs(db, name, selection)
    query = pairs.aggregate("monthly_differences", ["difference"])
    monthly = query.frame(db)
    months, counts = month_numbers(monthly["month"]), monthly["n_pairs"].to_numpy()
    biases, usable = monthly["bias_percent"].to_numpy(), counts >= min_pairs
    design = design_for(db, model, np.unique(months[usable]))
    groups = monthly.groupby(pairs.keys, dropna=False, as_index=False)
    frame = groups[["altitude_km", "pressure_hpa"]].mean()
    group_of, rows = groups.ngroup().to_numpy(), []
    for group in track(range(len(frame)), "Fitting", len(frame)):
        own = np.flatnonzero((group_of == group) & usable)
        row: dict[str, Any] = {"n_pairs": counts[own].sum(), "n_months": len(own)}
        try:
            if not len(own):
                raise NotFitted(f"no month has {min_pairs} pairs")
            first, last = months[own].min(), months[own].max()
            row["first_month"], row["last_month"] = month_starts([first, last])
            if (overlap := last - first + 1) < min_overlap:
                raise NotFitted(
                    f"too short an overlap: {overlap} of the {min_overlap} months needed"
                )
            series = np.full((2, len(design.months)), np.nan)
            series[:, months[own] - design.months[0]] = biases[own], counts[own]
            row |= analyse(design, *series)
        except NotFitted as failure:
            row["reason"] = str(failure)
        rows.append(row)
    types = {"n_pairs": "int64", "n_months": "int64", "first_month": _MONTH, "last_month": _MONTH}
    types |= columns | {"reason": "str"}
    results = {key: pd.Series([row.get(key) for row in rows], dtype=t) for key, t in types.items()}
    return pairs.label(frame.assign(**results), query)

"""Trends of many monthly series at once, as a grid and as rows."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wvdb.analysis.design import Design
from wvdb.analysis.fitting import Model, SeriesFit, fit_series
from wvdb.analysis.period import month_starts, month_text
from wvdb.analysis.regression import NotFitted
from wvdb.analysis.significance import as_flags, discoveries, years_to_detect
from wvdb.model.progress import track

#: Each result's dimension besides those of the bins, its unit ({} is the data's) and its meaning.
VARIABLES = {
    "n_months": (None, "1", "months with data"),
    "mean": (None, "{}", "mean of the monthly values"),
    "trend_per_decade": ("segment", "{}/(10 year)", "linear trend"),
    "trend_error_per_decade": ("segment", "{}/(10 year)", "1-sigma error of the trend"),
    "trend_percent_per_decade": ("segment", "%/(10 year)", "trend relative to the mean"),
    "trend_error_percent_per_decade": ("segment", "%/(10 year)", "1-sigma relative error"),
    "significant": ("segment", "1", "whether the trend exceeds twice its error"),
    "p_value": ("segment", "1", "two-sided p-value of the trend"),
    "significant_fdr": ("segment", "1", "whether the trend passes false-discovery control"),
    "rho": (None, "1", "lag-one correlation of the noise model"),
    "annual_amplitude": (None, "{}", "amplitude of the 12-month harmonic"),
    "annual_amplitude_percent": (None, "%", "annual amplitude relative to the mean"),
    "month_of_maximum": (None, "1", "month in which the 12-month harmonic peaks"),
    "residual_std": (None, "{}", "standard deviation of the residual"),
    "years_to_detect": ("segment", "year", "record length that detects the trend, 90 % power"),
    "coefficient": ("predictor", None, "size of a step, or response to one unit of a proxy"),
    "coefficient_error": ("predictor", None, "1-sigma error of the coefficient"),
    "fitted": ("time", "{}", "sum of the fitted terms"),
    "residual": ("time", "{}", "value less the fitted terms"),
    "contribution": ("term time", "{}", "each fitted term"),
    "reason": (None, None, "why there is no trend"),
    "note": (None, None, "what to know about a fitted bin"),
}
FLAGS = ("significant", "significant_fdr")
_TEXTS = ("reason", "note")
#: With fewer calendar months sampled, the annual cycle would be an extrapolation.
_CALENDAR_MONTHS_FOR_CYCLE = 6


def fit_grid(monthly: xr.Dataset, design: Design, model: Model) -> xr.Dataset:
    """Fit each series of `monthly`, which has `value` and perhaps `error` on (time, ...)."""
    monthly = monthly.reindex(time=month_starts(design.months)).transpose("time", ...)
    bins, shape = monthly["value"].dims[1:], monthly["value"].shape[1:]
    axes = _axes(design, model)
    sizes = {"time": len(design.months)} | {name: len(labels) for name, labels in axes.items()}
    dims = {name: tuple((extra or "").split()) for name, (extra, _, _) in VARIABLES.items()}
    arrays = {
        name: np.full([*map(sizes.get, extra), *shape], "", dtype=object)
        if name in _TEXTS
        else np.full([*map(sizes.get, extra), *shape], np.nan)
        for name, extra in dims.items()
    }
    values = monthly["value"].to_numpy()
    errors = monthly["error"].to_numpy() if model.weighted else None
    for index in track(np.ndindex(shape), "Fitting trends", int(np.prod(shape))):
        at = (..., *index)
        series = values[at]
        try:
            fit = fit_series(design, series, None if errors is None else errors[at], model)
            results = _results(fit, model, axes)
        except NotFitted as failure:
            known = series[np.isfinite(series)]
            results = {"n_months": len(known), "reason": str(failure)}
            results["mean"] = known.mean() if len(known) else np.nan
        for name, result in results.items():
            arrays[name][at] = result
    grid = monthly.assign({name: ((*dims[name], *bins), arrays[name]) for name in VARIABLES})
    return _finished(grid.assign_coords(axes), model)


def trend_rows(grid: xr.Dataset) -> pd.DataFrame:
    """Return a grid's results as one row for each bin that has data."""
    names = [n for n, (extra, _, _) in VARIABLES.items() if extra in (None, "segment")]
    results = grid[[*names, *(name for name in ("altitude_km", "pressure_hpa") if name in grid)]]
    order = [name for name in ("side", "segment", "latitude") if name in results.dims]
    order += [str(name) for name in results.dims if name not in order]
    if order:
        rows = results.to_dataframe(order).reset_index()
        rows = rows[rows["reason"] != "no data"].reset_index(drop=True)
    else:
        rows = results.expand_dims("row").to_dataframe().reset_index(drop=True)
    leading = [name for name in ("side", "segment") if name in rows]
    places = dict.fromkeys(["latitude", "altitude_km", "pressure_hpa", *order[len(leading) :]])
    rows = rows.reindex(columns=[*leading, *places, *names])
    rows = rows.assign(
        month_of_maximum=rows["month_of_maximum"].astype("Int64"),
        **{name: as_flags(rows[name]) for name in FLAGS},
        **{name: rows[name].astype("str").where(rows[name] != "") for name in _TEXTS},
    )
    rows.attrs = {"vertical": None, **grid.attrs}
    return rows


def _axes(design: Design, model: Model) -> dict[str, np.ndarray]:
    months, terms = design.months, list(dict.fromkeys(design.terms.tolist()))
    edges = [months[0], *model.dates("breaks", months), months[-1] + 1] if len(months) else []
    segments = [f"{month_text(a)} to {month_text(b - 1)}" for a, b in pairwise(edges)]
    return {
        "segment": np.array(segments or [""] * len(design.columns("trend")), dtype=str),
        "term": np.array(terms, dtype=str),
        "predictor": np.array(terms[terms.index("trend") + 1 :], dtype=str),
    }


def _results(fit: SeriesFit, model: Model, axes: dict[str, np.ndarray]) -> dict[str, Any]:
    trends = fit.estimates("trend")
    trend, error = np.array([(each.value, each.error) for each in trends]).T
    predictors = [fit.estimates(name)[0] for name in axes["predictor"]]
    mean, notes = fit.values.mean(), list(fit.notes)
    to_percent = (
        100 / mean if mean > 0 and (fit.values.min() > 0 or mean > fit.values.std()) else np.nan
    )
    if np.isnan(to_percent):
        notes.append("no percentages, as the mean is not clearly above zero")
    target = trend if model.detect_percent is None else model.detect_percent / to_percent
    with np.errstate(divide="ignore", invalid="ignore"):
        years = years_to_detect(fit.residual_std, fit.fit.rho, target / 10)
    contribution = np.full((len(axes["term"]), len(fit.known)), np.nan)
    contribution[:, fit.known] = [fit.contribution(term) for term in axes["term"]]
    fitted, residual = contribution.sum(axis=0), np.full(len(fit.known), np.nan)
    residual[fit.known] = fit.residual
    results = {
        "n_months": len(fit.values),
        "mean": mean,
        "trend_per_decade": trend,
        "trend_error_per_decade": error,
        "trend_percent_per_decade": trend * to_percent,
        "trend_error_percent_per_decade": error * to_percent,
        "significant": [each.significant for each in trends],
        "p_value": [each.p_value for each in trends],
        "rho": fit.fit.rho,
        "residual_std": fit.residual_std,
        "years_to_detect": np.where(np.isfinite(years), years, np.nan),
        "coefficient": [each.value for each in predictors],
        "coefficient_error": [each.error for each in predictors],
        "contribution": contribution,
        "fitted": fitted,
        "residual": residual,
    }
    sampled = len(np.unique(fit.design.months % 12))
    if model.harmonics and sampled < max(_CALENDAR_MONTHS_FOR_CYCLE, 2 * model.harmonics + 1):
        notes.append(f"no annual cycle, as only {sampled} calendar months have data")
    elif model.harmonics:
        amplitude, month = fit.annual_cycle()
        results["annual_amplitude"] = amplitude
        results["annual_amplitude_percent"] = amplitude * to_percent
        results["month_of_maximum"] = month if amplitude > 1e-9 * abs(mean) else np.nan
    return results | {"note": "; ".join(notes)}


def _finished(grid: xr.Dataset, model: Model) -> xr.Dataset:
    """Control false discoveries within each map, and describe the variables."""
    maps = [name for name in ("segment", "side") if name in grid.dims]
    p_values = grid["p_value"].transpose(*maps, ...)
    passed = p_values.copy()
    for index in np.ndindex(p_values.shape[: len(maps)]):
        passed[index] = discoveries(p_values[index], model.fdr)
    grid["significant_fdr"] = passed.transpose(*grid["p_value"].dims)
    grid["n_months"] = grid["n_months"].astype("int32")
    for name, (_, unit, meaning) in VARIABLES.items():
        units = {"units": unit.format(grid.attrs["unit"])} if unit else {}
        grid[name].attrs = {"long_name": meaning, **units}
    for name in FLAGS:
        grid[name].attrs.update(flag_values=np.array([0, 1], "int8"), flag_meanings="no yes")
        grid[name].encoding.update(dtype="int8", _FillValue=-1)
    if grid.sizes["segment"] == 1:
        grid = grid.squeeze("segment", drop=True)
    if not grid.sizes["predictor"]:
        grid = grid.drop_dims("predictor")
    return grid.assign_attrs(noise=model.noise, proxies=",".join(model.proxy_names) or "none")

"""Merged records of monthly zonal means: GOZCARDS and SWOOSH."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wvdb.ingest.containers import netcdf
from wvdb.model.errors import FileError, WvdbError
from wvdb.model.physics import Floats
from wvdb.model.progress import warn
from wvdb.model.timescales import Times

_AXES = {
    "month": ("time",),
    "latitude": ("lat", "latitude"),
    "pressure_hpa": ("lev", "level", "press", "plev", "pressure"),
}
#: In order of preference. SWOOSH's gap-filled series is the last resort.
_MEANS = ("average", "combinedh2oq", "H2O", "combinedo3q", "combinedanomfillh2oq")
_SPECIES = {"water": "H2O", "ozone": "O3"}
_NOT_A_RECORD = "A trend needs the monthly record, such as the yearly GOZCARDS files."


def is_zonal_means(path: str | PathLike[str]) -> bool:
    """Tell whether a file looks like GOZCARDS, SWOOSH or a zonal climatology."""
    names = netcdf.outline(Path(path)).names
    flat = bool(names & set(_MEANS)) and "lat" in names and bool(names & set(_AXES["pressure_hpa"]))
    return flat or "Merged" in names


def read_zonal_means(paths: str | PathLike[str] | Iterable[str | PathLike[str]]) -> xr.Dataset:
    """Join the files of one record along time.

    Returns:
        `value` in ppmv, and `error` where the files have a standard error, on (month, latitude,
        pressure_hpa), with the attributes `species`, `product` and `version`. A month is given by
        its first day, and levels run upward.
    """
    listed = [paths] if isinstance(paths, str | PathLike) else list(paths)
    records = {path: read_zonal_file(path) for path in dict.fromkeys(map(Path, listed))}
    if not records:
        raise WvdbError("No file of zonal means was given. Name GOZCARDS or SWOOSH files.")
    first_path, first = next(iter(records.items()))
    seen: dict[np.datetime64, Path] = {}
    for path, record in records.items():
        if reason := record.attrs.pop("climatology"):
            raise FileError(path, f"it is a climatology: {reason}", _NOT_A_RECORD)
        _check_alike(path, record, first_path, first)
        for month in record["month"].to_numpy():
            if month in seen:
                cause = f"{month.astype('datetime64[M]')} is also in {seen[month]}"
                raise FileError(path, cause, "Give each month once.")
            seen[month] = path
    names = [name for name in first.data_vars if all(name in r for r in records.values())]
    parts = [record[names] for record in records.values()]
    return xr.concat(parts, "month", join="override").sortby("month")


def read_zonal_file(path: Path) -> xr.Dataset:
    """Read one file. Its attribute `climatology` gives the reason to think it one, or is ""."""
    with netcdf.open_netcdf(path) as file:
        group = file.groups.get("Merged", file)
        mean = _first_of(path, group, _MEANS)
        axes = {name: _first_of(path, group, spellings) for name, spellings in _AXES.items()}
        if re.fullmatch(r"(?i)months?( (?!since).*)?", str(netcdf.unit_of(axes["month"]))):
            raise FileError(path, "it is a climatology: its months have no year", _NOT_A_RECORD)
        times = netcdf.read_times(path, axes["month"])
        variables = {"value": _on_axes(path, mean, axes)}
        if "std_error" in group.variables:
            variables["error"] = _on_axes(path, group["std_error"], axes)
        coordinates = {
            "month": times.astype("datetime64[M]").astype("datetime64[us]"),
            "latitude": netcdf.read_floats(path, axes["latitude"]),
            "pressure_hpa": netcdf.read_in_units(path, axes["pressure_hpa"], "pressure"),
        }
        stated = netcdf.attributes(file)
        attributes = _identity(mean.name, stated)
        attributes["climatology"] = _climatology(axes["month"], times, variables["value"], stated)
        if "anomfill" in mean.name:
            warn(f"{path}: {mean.name} has its gaps filled in, which makes trend errors too small")
    data = {name: (tuple(_AXES), values, {"units": "ppmv"}) for name, values in variables.items()}
    record = xr.Dataset(data, coordinates, attributes)
    return record.sortby("latitude").sortby("pressure_hpa", ascending=False)


def _first_of(path: Path, group: Any, names: tuple[str, ...]) -> Any:
    return netcdf.require(path, group, next((n for n in names if n in group.variables), names[0]))


def _on_axes(path: Path, variable: Any, axes: dict[str, Any]) -> Floats:
    wanted = [dimension for axis in axes.values() for dimension in axis.dimensions]
    if len(wanted) != 3 or sorted(variable.dimensions) != sorted(wanted):
        cause = f"{variable.name} lies on {', '.join(variable.dimensions)}"
        raise FileError(path, cause, "Use the zonal means on time, pressure and latitude.")
    values = netcdf.read_in_units(path, variable, "vmr")
    # An undeclared fill, such as -999, is far below any monthly mean.
    if n := int((values < -100).sum()):
        warn(f"{path}: took {n:,} values of {variable.name} below -100 ppmv as missing")
        values[values < -100] = np.nan
    return values.transpose([variable.dimensions.index(dimension) for dimension in wanted])


def _identity(variable: str, stated: dict[str, Any]) -> dict[str, str]:
    if variable.startswith("combined"):
        species = "H2O" if "h2o" in variable else "O3"
        return {"species": species, "product": "SWOOSH", "version": str(stated.get("version", ""))}
    product = str(stated.get("DataProduct", variable))
    return {
        "species": _SPECIES.get(product.lower(), product),
        "product": "GOZCARDS" if "GOZCARDS" in str(stated.get("LongName")) else "zonal means",
        "version": str(stated.get("ProductGenerationAlgorithmVersion", "")),
    }


def _climatology(time: Any, times: Times, values: Floats, stated: dict[str, Any]) -> str:
    if netcdf.attribute(time, "climatology"):
        return "its time axis says so"
    ends = [str(stated.get(f"Range{end}Date"))[:7] for end in ("Beginning", "Ending")]
    if not all(re.fullmatch(r"\d{4}-\d\d", end) for end in ends):
        return ""
    filled = times[~np.isnan(values).all(axis=(1, 2))].astype("datetime64[M]").astype(str)
    outside = [month for month in filled if not ends[0] <= month <= ends[1]]
    # A record joined from yearly files may keep the attributes of its first year.
    if outside and len(times) <= 12:
        return f"it claims to cover {ends[0]} to {ends[1]}, yet has values for {outside[0]}"
    return ""


def _check_alike(path: Path, record: xr.Dataset, first_path: Path, first: xr.Dataset) -> None:
    for key in ("species", "product", "version"):
        if record.attrs[key] != first.attrs[key]:
            cause = f"its {key} is {record.attrs[key]!r}, that of {first_path} {first.attrs[key]!r}"
            raise FileError(path, cause, "Use one record at a time: a mixture makes false trends.")
    for axis in ("latitude", "pressure_hpa"):
        if record.sizes[axis] != first.sizes[axis] or not np.allclose(record[axis], first[axis]):
            cause = f"its {axis} grid differs from that of {first_path}"
            raise FileError(path, cause, "Use files on one grid.")

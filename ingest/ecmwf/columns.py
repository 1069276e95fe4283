"""Total columns of water vapour at times and places."""

import numpy as np

from wvdb.ingest.ecmwf import hybrid
from wvdb.ingest.ecmwf.archive import Archive
from wvdb.ingest.ecmwf.atmosphere import close_up, level_pressure_hpa, on_all_model_levels
from wvdb.ingest.ecmwf.field import PRESSURE, SURFACE, Vertical
from wvdb.ingest.ecmwf.series import Points, Sampling
from wvdb.model.physics import STANDARD_GRAVITY_M_S2, Floats

#: The air above this holds 0.0003 g/cm2 of water, so levels may end there.
_TOP_HPA = 100.0
#: ECMWF's own pressure levels are at most 50 hPa apart, and end at 1000 hPa.
_WIDEST_LAYER_HPA = 75.0
_G_CM2_PER_HPA = 10.0 / STANDARD_GRAVITY_M_S2

NEEDED_FOR_COLUMNS = (
    "tcwv (tcw is not the same: it includes cloud and rain), or q from the ground to 100 hPa "
    "together with lnsp or sp"
)


def has_columns(archive: Archive) -> bool:
    """Tell whether the files give columns, or what they are integrated from."""
    integrable = archive.has_surface_pressure() and bool(archive.verticals("q"))
    return archive.has(SURFACE, "tcwv") or integrable


def total_column_g_cm2(archive: Archive, points: Points, sampling: Sampling) -> Floats:
    """Return tcwv, or else the integral of q dp / g; NaN unless the levels span the column."""
    column = archive.sample("tcwv", SURFACE, points, sampling)[:, 0] / 10.0
    for vertical in archive.verticals("q") if archive.has_surface_pressure() else []:
        if (lacking := np.isnan(column)).any():
            rest = points.take(lacking)
            q = archive.sample("q", vertical, rest, sampling)
            integrate = _over_pressure_levels if vertical == PRESSURE else _over_model_levels
            surface_hpa = archive.surface_pressure_hpa(rest, sampling)
            column[lacking] = _G_CM2_PER_HPA * integrate(archive, vertical, q, surface_hpa)
    return column


def _over_model_levels(
    archive: Archive, vertical: Vertical, q: Floats, surface_hpa: Floats
) -> Floats:
    half = hybrid.half_level_pressure_hpa(archive.coefficients(vertical), surface_hpa)
    layers = on_all_model_levels(archive, vertical, q) * -np.diff(half)
    return np.where(np.isnan(layers) & (half[:, 1:] < _TOP_HPA), 0.0, layers).sum(axis=1)


def _over_pressure_levels(
    archive: Archive, vertical: Vertical, q: Floats, surface_hpa: Floats
) -> Floats:
    pressure = level_pressure_hpa(archive, vertical, surface_hpa)
    pressure, q = close_up(~np.isnan(pressure + q), pressure, q)
    # The lowest level's humidity is continued down to the ground.
    pressure, q = np.column_stack([surface_hpa, pressure]), np.column_stack([q[:, 0], q])
    thickness = -np.diff(pressure)
    whole = (pressure <= _TOP_HPA).any(axis=1) & ~(thickness > _WIDEST_LAYER_HPA).any(axis=1)
    total = np.nansum((q[:, :-1] + q[:, 1:]) / 2.0 * thickness, axis=1)
    return np.where(whole & ~np.isnan(surface_hpa), total, np.nan)

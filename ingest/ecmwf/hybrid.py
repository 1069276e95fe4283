"""Pressure and geopotential on the IFS's hybrid levels. Arrays run upward from the ground."""

import json
from functools import cache
from importlib.resources import files

import numpy as np

from wvdb.model.physics import MOLAR_MASS_DRY_AIR_G, MOLAR_MASS_WATER_G, Floats

#: ERA-Interim has 60 levels, ERA5 137; the operational model had 91 from 2006 to 2013.
KNOWN_MODELS = (60, 91, 137)

_DRY_AIR_J_PER_KG_K = 287.0597
_VIRTUAL = MOLAR_MASS_DRY_AIR_G / MOLAR_MASS_WATER_G - 1.0


@cache
def shipped_coefficients(model_levels: int) -> Floats:
    """Return a in Pa and b as (2, half level), from the top down as GRIB has them."""
    tables = json.loads(files("wvdb.ingest.ecmwf").joinpath("hybrid_levels.json").read_text())
    return np.array([tables[str(model_levels)][name] for name in ("a_pa", "b")])


def half_level_pressure_hpa(coefficients: Floats, surface_pressure_hpa: Floats) -> Floats:
    """Return p = a + b p_s as (point, half level). A full level lies midway between two."""
    a_pa, b = coefficients[:, ::-1]
    return a_pa / 100.0 + b * surface_pressure_hpa[:, None]


def geopotential_m2_s2(
    half_level_hpa: Floats, temperature_k: Floats, humidity_kg_kg: Floats, surface_m2_s2: Floats
) -> Floats:
    """Integrate the hydrostatic equation over all full levels (Simmons and Burridge 1981).

    Each layer adds R T_v ln(p_below / p_above), of which the part R T_v alpha lies under its full
    level, with alpha = 1 - p_above ln(p_below / p_above) / (p_below - p_above), and ln 2 at the
    top. A NaN makes every level above it NaN.
    """
    below, above = half_level_hpa[:, :-2], half_level_hpa[:, 1:-1]
    gas = _DRY_AIR_J_PER_KG_K * temperature_k * (1.0 + _VIRTUAL * humidity_kg_kg)
    log_ratio = np.log(below / above)
    alpha = 1.0 - above * log_ratio / (below - above)
    alpha = np.pad(alpha, ((0, 0), (0, 1)), constant_values=np.log(2.0))
    floors = np.pad(np.cumsum(gas[:, :-1] * log_ratio, axis=1), ((0, 0), (1, 0)))
    return surface_m2_s2[:, None] + floors + alpha * gas

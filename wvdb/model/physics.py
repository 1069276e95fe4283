"""Physical constants and the gas law."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wvdb.model.constants import EARTH_RADIUS_KM as EARTH_RADIUS_KM

Floats = NDArray[np.float64]

AVOGADRO_PER_MOL = 6.02214076e23
BOLTZMANN_J_PER_K = 1.380649e-23
MOLAR_MASS_DRY_AIR_G = 28.9644
MOLAR_MASS_WATER_G = 18.01528
STANDARD_GRAVITY_M_S2 = 9.80665
WATER_MOLECULES_PER_G = AVOGADRO_PER_MOL / MOLAR_MASS_WATER_G


def air_number_density_cm3(pressure_hpa: ArrayLike, temperature_k: ArrayLike) -> Floats:
    """Return n = p / (k T), the ideal gas law, in molecules per cubic centimetre."""
    pressure_pa = np.asarray(pressure_hpa, dtype=float) * 100.0
    return pressure_pa / (BOLTZMANN_J_PER_K * np.asarray(temperature_k, dtype=float)) * 1e-6


def wrap_longitude(longitude: ArrayLike) -> Floats:
    """Return longitudes in [-180, 180), leaving those already there bit for bit."""
    degrees = np.asarray(longitude, dtype=float)
    wrapped = (degrees + 180.0) % 360.0 - 180.0
    wrapped = np.where(wrapped >= 180.0, -180.0, wrapped)
    return np.where((degrees >= -180.0) & (degrees < 180.0), degrees, wrapped)

"""Vertical resolution from an averaging kernel, whose first index is the retrieved level."""

import numpy as np

from wvdb.model.physics import Floats


def reciprocal_density_km(kernel: Floats, altitude_km: Floats) -> Floats:
    """Return grid step / A_ii (Purser and Huang 1993), or NaN where A_ii is not positive."""
    diagonal = np.diag(kernel)
    return np.gradient(altitude_km) / np.where(diagonal > 0, diagonal, np.nan)


def backus_gilbert_spread_km(kernel: Floats, altitude_km: Floats) -> Floats:
    """Return 12 int (z - z')^2 a^2 dz' / (int |a| dz')^2, with a = A / grid step.

    This is Eq. 24 of Rozanov et al. (2011). A boxcar's spread is its width.
    """
    distance = altitude_km[:, None] - altitude_km
    moment = (distance**2 * kernel**2 / np.gradient(altitude_km)).sum(axis=1)
    area = np.abs(kernel).sum(axis=1)
    return 12 * moment / np.where(area > 0, area, np.nan) ** 2

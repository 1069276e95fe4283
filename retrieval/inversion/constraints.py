"""Matrices that state what is known of a profile before it is measured."""

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.physics import Floats


def exponential_covariance(altitude_km: Floats, sigma: ArrayLike, length_km: float) -> Floats:
    """Return S_ij = sigma_i sigma_j exp(-|z_i - z_j| / length) (Rozanov et al. 2011, Eq. 20)."""
    spread = np.broadcast_to(sigma, altitude_km.shape)
    distance = np.abs(altitude_km[:, None] - altitude_km)
    return np.outer(spread, spread) * np.exp(-distance / length_km)


def first_order_tikhonov(altitude_km: Floats, coefficient: ArrayLike) -> Floats:
    """Return R with (R x)_j = c_j (x_j - x_j-1) / (z_j - z_j-1) (Rozanov et al. 2011, Eq. 23)."""
    weight = np.broadcast_to(coefficient, altitude_km.shape)[1:] / np.diff(altitude_km)
    return weight[:, None] * np.diff(np.eye(len(altitude_km)), axis=0)

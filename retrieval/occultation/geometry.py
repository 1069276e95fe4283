"""Paths of sunlight through the limb."""

import numpy as np

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.rays import CM_PER_KM, Shells
from wvdb.retrieval.scattering import refractivity

_MIDDLE_NM = 948.0
_RAYS_ACROSS_VIEW = 3


def limb_paths_cm(atmosphere: Atmosphere, tangent_km: Floats) -> Floats:
    """Return refracted path weights as (tangent..., level); see `wvdb.retrieval.rays`."""
    shells = Shells(atmosphere.altitude_km, refractivity(_MIDDLE_NM, atmosphere.air_cm3))
    return shells.limb_weights_km(tangent_km) * CM_PER_KM


def rays_in_view(tangent_km: Floats, field_of_view_km: float) -> tuple[Floats, Floats]:
    """Return (tangent, ray) altitudes across a boxcar field of view, and each ray's weight."""
    nodes, weights = np.polynomial.legendre.leggauss(_RAYS_ACROSS_VIEW if field_of_view_km else 1)
    return tangent_km[:, None] + nodes * field_of_view_km / 2, weights / 2

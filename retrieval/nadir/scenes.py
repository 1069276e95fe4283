"""What a simulated ground pixel looks like, for both column methods."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from wvdb.model.errors import WvdbError
from wvdb.model.physics import WATER_MOLECULES_PER_G, Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.nadir.layers import EDGES_KM, Geometry, Layers
from wvdb.retrieval.spectra.simulation import Scene, scene_values

#: The air above holds under 1 % of the column.
MOIST_UP_TO_KM = 10.0

_CLOUD_ALBEDO = 0.6
_HIGHEST_GROUND_KM = 7.0
#: Finer near the ground than the retrievals' layers, and with other edges.
_SIMULATION_EDGES_KM = np.concatenate(
    [np.arange(0.0, 3.1, 0.3), np.arange(3.6, 9.1, 0.6), EDGES_KM[EDGES_KM > 9]]
)


class GroundPixel(Scene):
    """A Lambertian surface, partly hidden by an opaque cloud of albedo 0.6.

    Attributes:
        surface_altitude_km: By default the atmosphere's lowest level.
        cloud_top_km: Above the ground.
    """

    solar_zenith_deg: float = Field(default=40.0, ge=0, lt=90)
    viewing_zenith_deg: float = Field(default=0.0, ge=0, le=70)
    relative_azimuth_deg: float = Field(default=90.0, ge=-360, le=360)
    albedo: float = Field(default=0.1, ge=0, le=1)
    surface_altitude_km: float | None = Field(default=None, ge=-0.5, le=_HIGHEST_GROUND_KM)
    cloud_fraction: float = Field(default=0.0, ge=0, le=1)
    cloud_top_km: float = Field(default=3.0, gt=0, le=15)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.solar_zenith_deg, self.viewing_zenith_deg, self.relative_azimuth_deg)


#: Takes the layers above a reflecting surface, its albedo and the angles; returns a fine spectrum.
ClearSky = Callable[[Layers, float, Geometry], Floats]


def view_pixel(
    clear_sky: ClearSky, atmosphere: Atmosphere, scene: GroundPixel
) -> tuple[Floats, dict[str, ArrayLike]]:
    """Return the fine reflectance spectrum, and the file's variables that describe the scene."""
    ground = scene.surface_altitude_km
    ground = float(atmosphere.altitude_km[0]) if ground is None else ground
    if ground > _HIGHEST_GROUND_KM:
        raise WvdbError(
            f"The atmosphere begins at {ground:g} km, too high to be the ground. Add its lower "
            "levels, or give --set surface_altitude_km=0 to fill them from the US standard."
        )
    layers = Layers.of(atmosphere, ground + _SIMULATION_EDGES_KM)
    spectrum = clear_sky(layers, scene.albedo, scene.geometry)
    if scene.cloud_fraction:
        above = Layers.of(atmosphere, ground + scene.cloud_top_km + _SIMULATION_EDGES_KM)
        cloudy = clear_sky(above, _CLOUD_ALBEDO, scene.geometry)
        spectrum = spectrum + scene.cloud_fraction * (cloudy - spectrum)
    values = {
        **scene_values(scene, atmosphere.on(layers.edges_km)),
        "solar_zenith_deg": scene.solar_zenith_deg,
        "viewing_zenith_deg": scene.viewing_zenith_deg,
        "surface_altitude_km": ground,
        "true_column_g_cm2": layers.columns_cm2["H2O"].sum() / WATER_MOLECULES_PER_G,
    }
    return spectrum, values

"""A plane-parallel atmosphere, cut into homogeneous layers, and the light's way through it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.rays import CM_PER_KM

#: Layer edges above the ground. The first eighteen layers are those of Lang et al. (2003).
EDGES_KM = np.concatenate([np.arange(0.0, 9.1, 0.5), [10, 11.5, 13.5, 16, 20, 25, 31, 40, 60]])

#: Points through a layer at which the profiles are sampled, with Simpson's weights.
_FRACTIONS = np.linspace(0.0, 1.0, 5)
_WEIGHTS = np.array([1.0, 4, 2, 4, 1]) / 12


class Geometry(NamedTuple):
    """Angles at the ground. A relative azimuth of zero has the sun behind the instrument."""

    solar_zenith_deg: float
    viewing_zenith_deg: float = 0.0
    relative_azimuth_deg: float = 0.0

    @property
    def cosines(self) -> Floats:
        return np.cos(np.radians(self[:2]))

    @property
    def air_mass(self) -> float:
        """1/mu0 + 1/mu: the path down and up again, over the vertical."""
        return float((1 / self.cosines).sum())

    @property
    def cos_scattering_angle(self) -> float:
        across = np.sin(np.radians(self[:2])).prod() * np.cos(np.radians(self.relative_azimuth_deg))
        return float(-self.cosines.prod() - across)


@dataclass(frozen=True)
class Layers:
    """Values from the ground up. Pressure and temperature are means weighted by the air's mass.

    Attributes:
        columns_cm2: Molecules by gas, "air" among them; "O4" is the integral of [O2]^2, in cm-5.
    """

    edges_km: Floats
    pressure_hpa: Floats
    temperature_k: Floats
    columns_cm2: dict[str, Floats]

    @classmethod
    def of(cls, atmosphere: Atmosphere, edges_km: Floats) -> "Layers":
        thickness = np.diff(edges_km)[:, None]
        sampled = atmosphere.on((edges_km[:-1, None] + thickness * _FRACTIONS).ravel())
        lengths_cm = thickness * _WEIGHTS * CM_PER_KM

        def integral(values: Floats) -> Floats:
            return (values.reshape(lengths_cm.shape) * lengths_cm).sum(axis=1)

        air = sampled.air_cm3
        columns = {gas: integral(ppmv * 1e-6 * air) for gas, ppmv in sampled.vmr_ppmv.items()}
        columns |= {"air": integral(air), "O4": integral(sampled.number_density_cm3("O2") ** 2)}
        pressure, temperature = (
            integral(values * air) / columns["air"]
            for values in (sampled.pressure_hpa, sampled.temperature_k)
        )
        return cls(edges_km, pressure, temperature, columns)

    @property
    def middles_km(self) -> Floats:
        return (self.edges_km[:-1] + self.edges_km[1:]) / 2

    def fraction(self, gas: str) -> Floats:
        """Return a gas's share of the air in each layer."""
        return self.columns_cm2[gas] / self.columns_cm2["air"]

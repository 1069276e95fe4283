"""Limb radiance and its analytic derivatives, for a solar irradiance of one.

I = integral of [beta P / (4 pi) exp(-tau to the sun) + diffuse source] exp(-tau to the eye) ds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.physics import Floats
from wvdb.retrieval.limb.diffuse import Diffuse
from wvdb.retrieval.limb.geometry import LimbGeometry, Singles, trace
from wvdb.retrieval.limb.kernels import sweep_sight
from wvdb.retrieval.limb.optics import Optics
from wvdb.retrieval.rays import Shells


class Radiance(NamedTuple):
    """One view's radiance in 1/sr as (term, wavelength), with (term, level, wavelength) slopes.

    The derivatives hold the diffuse field fixed.

    Attributes:
        by_absorption: With respect to the absorption coefficient, in km/sr.
        by_aerosol: With respect to the aerosol extinction.
        by_source: With respect to the diffuse source.
    """

    total: Singles
    by_absorption: Singles
    by_aerosol: Singles
    by_source: Singles


class LimbModel:
    """The rays of one scan, traced once for any number of spectra."""

    def __init__(
        self,
        geometry: LimbGeometry,
        altitude_km: Floats,
        refractivity: Floats | float = 0.0,
        *,
        rays_per_view: ArrayLike = 3,
    ) -> None:
        self.geometry = geometry
        shells = Shells(altitude_km, refractivity, geometry.earth_radius_km)
        self._views = trace(geometry, shells, rays_per_view)

    def radiance(self, optics: Optics, diffuse: Diffuse | None = None) -> Singles:
        """Return the radiance as (view, term, wavelength)."""
        return np.array([view.total for view in self.linearise(optics, diffuse)])

    def linearise(self, optics: Optics, diffuse: Diffuse | None = None) -> Iterator[Radiance]:
        """Integrate along each view in turn. Without a `diffuse` field this is single scattering.

        One view at a time stays in the processor's cache.
        """
        extinction = optics.extinction
        terms, _, bins = extinction.shape
        phases = (optics.phases(self.geometry.cos_scattering_angle) / (4 * np.pi)).astype("f4")
        work, dark = np.empty((2, bins), np.float32), np.zeros_like(optics.rayleigh)
        for view, (air_phase, aerosol_phase) in zip(self._views, phases.T, strict=True):
            sunlit = air_phase * optics.rayleigh + aerosol_phase * optics.aerosol
            points, added = np.empty((2, len(view.level), bins), np.float32)
            result = Radiance(
                np.empty((terms, bins), np.float32), *np.empty((3, *extinction.shape), np.float32)
            )
            reached = slice(view.lowest_level, None)
            for term, (total, slope, lit, seen) in enumerate(zip(*result, strict=True)):
                source = dark if diffuse is None else diffuse.source[term]
                slope[:] = lit[:] = seen[:] = 0
                np.matmul(view.sun_km, extinction[term, reached], out=points)
                sweep_sight(
                    *view[:6],
                    extinction[term],
                    sunlit,
                    source,
                    points,
                    added,
                    lit,
                    seen,
                    slope,
                    work,
                )
                slope[reached] -= view.sun_km.T @ points
                added.sum(axis=0, out=total)
                lit *= aerosol_phase
                lit += slope
                if diffuse is not None:
                    lit += seen * diffuse.per_aerosol[term]
            yield result

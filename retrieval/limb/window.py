"""The forward model of the water vapour window: from the state vector to log spectra.

The state is ln(n / a priori n) of H2O and of CH4 on `GRID_KM`, then the tropospheric parameter,
the albedo, and the logarithm of the aerosol scaling (Rozanov et al. 2011, Eq. 12).
"""

from typing import NamedTuple

import numpy as np

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.interpolation import interpolation_matrix
from wvdb.retrieval.limb.absorbers import GASES, Absorbers
from wvdb.retrieval.limb.aerosol import Aerosol
from wvdb.retrieval.limb.diffuse import Diffuse, DiffuseField
from wvdb.retrieval.limb.geometry import LimbGeometry, Singles
from wvdb.retrieval.limb.optics import (
    MODEL_KM,
    REFERENCE_NM,
    Optics,
    Surface,
    aerosol_spectrum,
    rayleigh_per_km,
)
from wvdb.retrieval.limb.radiance import LimbModel, Radiance
from wvdb.retrieval.scattering import refractivity

GRID_KM = np.array([0.0, 3.0, *range(6, 37), 39.0, 42.0, 46.0, 50.0, 55.0, 60.0])
WATER, METHANE = slice(0, len(GRID_KM)), slice(len(GRID_KM), 2 * len(GRID_KM))
TROPOSPHERE, ALBEDO, AEROSOL = range(METHANE.stop, METHANE.stop + 3)
STATE_SIZE = AEROSOL + 1

_TO_LEVELS = interpolation_matrix(GRID_KM, MODEL_KM)
_TROPOSPHERIC = slice(0, int(np.searchsorted(MODEL_KM, 10.0)))
# Water vapour can change threefold in a kilometre at the hygropause, so low views need more rays.
_RAYS, _RAYS_UP_TO_KM = np.array([7, 4, 3, 2]), (14.0, 17.3, 20.6)
_ELEVATION_STEP_KM, _LOG_STEP, _SHIFT_STEP_NM = 0.05, 0.02, 0.01


class LogSpectra(NamedTuple):
    """ln radiance as (view, pixel), two derivatives by wavelength, and the Jacobian."""

    values: Floats
    slope: Floats
    curvature: Floats
    jacobian: Floats


class WindowModel:
    """One scan's forward model, with all that the state does not change worked out once."""

    def __init__(
        self,
        geometry: LimbGeometry,
        air: Atmosphere,
        absorbers: Absorbers,
        aerosol: Aerosol,
        pixels_nm: Floats,
        slit_fwhm_nm: float,
    ) -> None:
        """`air` is on `MODEL_KM` and holds the a priori gases."""
        fine = absorbers.wavelength_nm
        rays = _RAYS[np.searchsorted(_RAYS_UP_TO_KM, geometry.tangent_km)]
        bending = refractivity(REFERENCE_NM, air.air_cm3)
        self._rays = LimbModel(geometry, MODEL_KM, bending, rays_per_view=rays)
        self._apriori = absorbers.per_km(np.array([air.number_density_cm3(g) for g in GASES]))
        self._weights = absorbers.weights
        self._rayleigh = rayleigh_per_km(air.air_cm3, fine)
        self._aerosol = aerosol_spectrum(aerosol.per_km, fine, aerosol.angstrom)
        optics = Optics(self._apriori[0], self._rayleigh, self._aerosol)
        self._field = DiffuseField(MODEL_KM, geometry, optics)
        self._slit, above, below = (
            absorbers.slit(pixels_nm + shift, slit_fwhm_nm)
            for shift in (0.0, _SHIFT_STEP_NM, -_SHIFT_STEP_NM)
        )
        self._dense_slit = self._slit.T.toarray().astype(np.float32)
        self._bin_slit = self._dense_slit.reshape(*absorbers.term_nm.shape, -1).sum(axis=0)
        self._slit_slope = (above - below) / (2 * _SHIFT_STEP_NM)
        self._slit_curvature = (above + below - 2 * self._slit) / _SHIFT_STEP_NM**2

    def __call__(self, state: Floats, elevation_km: float | None = None) -> LogSpectra:
        """Simulate the spectra.

        The tropospheric parameter is the surface's elevation in km. Once `elevation_km` fixes
        that, it is the logarithm of a factor on the a priori water vapour under 10 km. As in the
        papers, the profiles' weighting functions leave out their effect on the diffuse light.
        """
        factors = np.exp([_TO_LEVELS @ state[WATER], _TO_LEVELS @ state[METHANE]])
        gases = self._apriori * factors.astype(np.float32)[:, None, :, None]
        aerosol = self._aerosol * np.float32(np.exp(state[AEROSOL]))
        optics = Optics(gases[0] + gases[1], self._rayleigh, aerosol)

        def diffuse_light(parameter: float) -> Diffuse:
            fixed = elevation_km is not None
            absorption = optics.absorption.copy()
            water = self._apriori[0, :, _TROPOSPHERIC] * np.float32(np.exp(parameter * fixed))
            absorption[:, _TROPOSPHERIC] = water + gases[1, :, _TROPOSPHERIC]
            surface = Surface(state[ALBEDO], parameter if elevation_km is None else elevation_km)
            return self._field.solve(Optics(absorption, self._rayleigh, aerosol), surface)

        step = _ELEVATION_STEP_KM if elevation_km is None else _LOG_STEP
        diffuse = diffuse_light(state[TROPOSPHERE])
        moved = (diffuse_light(state[TROPOSPHERE] + step).source - diffuse.source) / step
        gases[1] *= self._weights[:, None, None]
        changes = moved, diffuse.by_albedo, diffuse.by_haze
        views = [
            self._at_pixels(view, gases, aerosol, changes)
            for view in self._rays.linearise(optics, diffuse)
        ]
        return LogSpectra(*map(np.array, zip(*views, strict=True)))

    def _at_pixels(
        self, view: Radiance, gases: Singles, aerosol: Singles, changes: tuple[Singles, ...]
    ) -> tuple[Floats, ...]:
        """Chain one view's slopes to the state.

        `changes` are those of the diffuse source; methane comes multiplied by the terms' weights.
        """
        terms, levels, bins = view.by_absorption.shape
        fine = np.empty((levels + len(changes), terms, bins), np.float32)
        np.multiply(view.by_absorption, gases[0], out=fine[:levels].swapaxes(0, 1))
        fine[levels:] = [np.einsum("tlw,tlw->tw", view.by_source, change) for change in changes]
        fine[-1] += np.einsum("tlw,lw->tw", view.by_aerosol, aerosol)
        water, scalars = np.split(fine.reshape(len(fine), -1) @ self._dense_slit, [levels])
        # Methane's weak slopes do not need each term's own wavelength.
        methane = np.einsum("tlw,tlw->lw", view.by_absorption, gases[1])
        total = view.total.ravel().astype(float)
        measured = self._slit @ total
        parts = _TO_LEVELS.T @ water, _TO_LEVELS.T @ (methane @ self._bin_slit), scalars
        jacobian = np.concatenate(parts).T / measured[:, None]
        slope = self._slit_slope @ total / measured
        return np.log(measured), slope, self._slit_curvature @ total / measured - slope**2, jacobian

"""The water vapour retrieval of one scan: Rozanov et al. (2011), with the changes of V3.01."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.inversion.constraints import exponential_covariance, first_order_tikhonov
from wvdb.retrieval.inversion.resolution import backus_gilbert_spread_km, reciprocal_density_km
from wvdb.retrieval.inversion.solver import InversionError, Iterate, Solution, optimal_estimation
from wvdb.retrieval.limb.absorbers import from_table, load_table
from wvdb.retrieval.limb.aerosol import Aerosol, background_aerosol, retrieve_aerosol
from wvdb.retrieval.limb.differential import DifferentialSpectrum
from wvdb.retrieval.limb.optics import MODEL_KM, WINDOW_NM, Surface
from wvdb.retrieval.limb.scan import LimbScan
from wvdb.retrieval.limb.screening import WATER_TANGENTS_KM, screen, tangents_within
from wvdb.retrieval.limb.settings import LimbSettings
from wvdb.retrieval.limb.window import (
    AEROSOL,
    ALBEDO,
    GRID_KM,
    METHANE,
    STATE_SIZE,
    TROPOSPHERE,
    WATER,
    WindowModel,
)
from wvdb.retrieval.spectra.method import NOT_CONVERGED, POOR_FIT, ScanRejectedError

#: V3.01 weights each spectrum by this multiple of its residual, for the systematic part.
NOISE_INFLATION = 1.5

# The best of the published signal-to-noise ratios. It keeps spectra without noise from
# outweighing the constraints.
_HIGHEST_SNR = 700.0
# The uncertainty of the aerosol's scaling: the paper's, and that after the aerosol retrieval. Left
# as free as in the paper, it drifts to stand in for a dry troposphere, and biases 12-14 km.
_AEROSOL_SPREAD, _RETRIEVED_AEROSOL_SPREAD = 0.3, 0.2
_LEAST_PIXELS, _LEAST_GOOD_SHARE = 30, 0.6
_MOST_ELEVATION_STEPS = 5
_HIGHEST_SURFACE_KM, _DARKEST_WHILE_PLACED = 8.0, 0.15
_JUDGED = np.flatnonzero((GRID_KM >= 12) & (GRID_KM <= 23))
_SMOOTHING = block_diag(
    first_order_tikhonov(GRID_KM, np.interp(GRID_KM, [10, 30], [5, 10])),
    first_order_tikhonov(GRID_KM, 1.0),
    np.zeros((1, 3)),
)


@dataclass(frozen=True)
class LimbProfile:
    """A retrieved profile on `GRID_KM`. Errors are one standard deviation of ln n.

    Attributes:
        apriori: Pressure, temperature and the a priori gases.
        kernel: d ln n retrieved / d ln n true.
    """

    apriori: Atmosphere
    vmr_ppmv: Floats
    noise_error: Floats
    total_error: Floats
    kernel: Floats
    aerosol: Aerosol
    solar_zenith_deg: float
    diagnostics: dict[str, float]

    @property
    def response(self) -> Floats:
        return self.kernel.sum(axis=1)

    @property
    def resolution_km(self) -> Floats:
        return reciprocal_density_km(self.kernel, GRID_KM)

    @property
    def spread_km(self) -> Floats:
        return backus_gilbert_spread_km(self.kernel, GRID_KM)

    def smooth(self, true_vmr_ppmv: Floats) -> Floats:
        """Return a profile on `GRID_KM` as this retrieval would see it (Weigel et al., Eq. 1)."""
        apriori = self.apriori.vmr_ppmv["H2O"]
        return apriori * np.exp(self.kernel @ np.log(true_vmr_ppmv / apriori))


def retrieve_scan(scan: LimbScan, settings: LimbSettings | None = None) -> LimbProfile:
    """Screen a scan, retrieve aerosol and then water vapour, or raise `ScanRejectedError`."""
    settings = settings or LimbSettings.parse({})
    screen(scan, settings)
    # Only p and T are taken over: the a priori gases are always the US standard's.
    air = Atmosphere(scan.air.altitude_km, scan.air.pressure_hpa, scan.air.temperature_k)
    air = air.on(MODEL_KM)
    try:
        fit = _Fit(scan, air, settings)
        return fit.profile(*fit.solve())
    except InversionError:
        raise ScanRejectedError(NOT_CONVERGED) from None


class _Fit:
    """One scan's spectra and model, and the two stages of the iteration."""

    def __init__(self, scan: LimbScan, air: Atmosphere, settings: LimbSettings) -> None:
        self._air, self._settings = air, settings
        tangents = tangents_within(scan, *WATER_TANGENTS_KM)
        pixels = _window_pixels(scan.wavelength_nm)
        wavelength, normalised = scan.wavelength_nm[pixels], scan.normalised(pixels)[tangents]
        least = max(_LEAST_PIXELS, _LEAST_GOOD_SHARE * len(pixels))
        if np.isfinite(normalised).sum(axis=1).min() < least:
            raise ScanRejectedError("radiances missing at 1353-1410 nm")
        sun = scan.irradiance[pixels]
        self._spectra = [DifferentialSpectrum(wavelength, row, sun) for row in normalised]
        self._aerosol = background_aerosol()
        if settings.aerosol_retrieval:
            surface = Surface(settings.albedo, settings.elevation_km)
            self._aerosol = retrieve_aerosol(scan, air, surface)
        absorbers = from_table(load_table(settings.tables), air)
        geometry = scan.geometry.select(tangents)
        self._model = WindowModel(
            geometry, air, absorbers, self._aerosol, wavelength, scan.slit_fwhm_nm
        )
        self._solar_zenith_deg = float(geometry.solar_zenith_deg.mean())
        # These two belong to the latest run of the model.
        self._shift_nm, self._scatter = 0.0, np.empty(0)

    def solve(self) -> tuple[Solution, float, int]:
        """Fit the surface's elevation until it settles, then the tropospheric scaling.

        Returns:
            The solution, the elevation in km, and the steps of both stages together.
        """
        settings = self._settings
        apriori = np.zeros(STATE_SIZE)
        apriori[[TROPOSPHERE, ALBEDO]] = settings.elevation_km, settings.albedo
        steps = min(_MOST_ELEVATION_STEPS, settings.max_iterations - 1)
        first = self._stage(apriori, apriori, None, steps)
        elevation_km = float(first.state[TROPOSPHERE])
        start, apriori = first.state.copy(), apriori.copy()
        start[TROPOSPHERE] = apriori[TROPOSPHERE] = 0.0
        final = self._stage(
            apriori, start, elevation_km, settings.max_iterations - first.iterations
        )
        if not final.converged:
            raise ScanRejectedError(NOT_CONVERGED)
        if _rms(final.last) > settings.max_residual:
            raise ScanRejectedError(POOR_FIT)
        return final, elevation_km, first.iterations + final.iterations

    def _stage(
        self, apriori: Floats, start: Floats, elevation_km: float | None, steps: int
    ) -> Solution:
        fits_elevation = elevation_km is None
        aerosol = _RETRIEVED_AEROSOL_SPREAD if self._settings.aerosol_retrieval else _AEROSOL_SPREAD
        covariance = block_diag(
            exponential_covariance(GRID_KM, 3.0, 1.5),
            exponential_covariance(GRID_KM, 0.3, 1.5),
            np.diag([3.0 if fits_elevation else 1.0, 0.1, aerosol]) ** 2,
        )
        lowest, highest = np.full(STATE_SIZE, -8.0), np.full(STATE_SIZE, 8.0)
        lowest[ALBEDO], highest[ALBEDO] = 0.0, 1.0
        largest_step = np.full(STATE_SIZE, np.inf)
        # The light from the surface is exponential in this parameter, so long steps overshoot.
        largest_step[TROPOSPHERE] = 1.5 if fits_elevation else 0.7
        if fits_elevation:
            # A black surface would hide its elevation, and the fit would stall there.
            lowest[ALBEDO] = min(_DARKEST_WHILE_PLACED, apriori[ALBEDO])
            lowest[TROPOSPHERE], highest[TROPOSPHERE] = 0.0, _HIGHEST_SURFACE_KM
        return optimal_estimation(
            partial(self._forward, elevation_km=elevation_km),
            np.concatenate([spectrum.measured for spectrum in self._spectra]),
            1.0,
            apriori,
            apriori_covariance=covariance,
            smoothing=_SMOOTHING,
            first_guess=start,
            bounds=(lowest, highest),
            largest_step=largest_step,
            max_iterations=steps,
            converged=_elevation_settled if fits_elevation else _converged,
        )

    def _forward(self, state: Floats, elevation_km: float | None) -> tuple[Floats, ...]:
        rows, shifts, scatter = [], [], []
        for spectrum, *parts in zip(self._spectra, *self._model(state, elevation_km), strict=True):
            values, slope, curvature, jacobian = map(spectrum.detrend, parts)
            if not np.isfinite(jacobian).all():
                raise InversionError("The simulated radiance is zero.")
            columns = [jacobian[:, gas].sum(axis=1) for gas in (WATER, METHANE)]
            shapes = np.column_stack([*columns, jacobian[:, TROPOSPHERE:]])
            aligned, shift, residual = spectrum.align(values, slope, curvature, shapes)
            snr = self._settings.snr
            noise = 1 / snr if snr else max(NOISE_INFLATION * residual, 1 / _HIGHEST_SNR)
            rows.append((aligned, jacobian, np.full(len(aligned), noise)))
            shifts.append(shift)
            scatter.append(np.full(len(aligned), 1 / snr if snr else residual))
        self._shift_nm, self._scatter = float(np.mean(shifts)), np.concatenate(scatter)
        return tuple(np.concatenate(part) for part in zip(*rows, strict=True))

    def profile(self, solution: Solution, elevation_km: float, steps: int) -> LimbProfile:
        # The inflation and its floor weight the fit; the result scatters by the noise itself.
        inflation = 1.0 if self._settings.snr else NOISE_INFLATION
        state, apriori = solution.state, self._air.on(GRID_KM)
        diagnostics = {
            "iterations": steps,
            "reduced_chi_square": solution.chi_square * inflation**2 / len(solution.residual),
            "residual_rms": _rms(solution.last),
            "degrees_of_freedom": solution.degrees_of_freedom(WATER),
            "snr": 1 / self._scatter.mean(),
            "shift_nm": self._shift_nm,
            "surface_elevation_km": elevation_km,
            "tropospheric_scaling": np.exp(state[TROPOSPHERE]),
            "albedo": state[ALBEDO],
            "aerosol_scaling": np.exp(state[AEROSOL]),
            "aerosol_20km_per_km": np.interp(20.0, MODEL_KM, self._aerosol.per_km),
            "masked_pixels": sum((~spectrum.good).sum() for spectrum in self._spectra),
        }
        return LimbProfile(
            apriori,
            apriori.vmr_ppmv["H2O"] * np.exp(state[WATER]),
            np.linalg.norm(solution.gain[WATER] * self._scatter, axis=1),
            solution.total_error[WATER],
            solution.kernel[WATER, WATER],
            self._aerosol,
            self._solar_zenith_deg,
            {name: float(value) for name, value in diagnostics.items()},
        )


def _window_pixels(wavelength_nm: Floats) -> NDArray[np.intp]:
    """Return the pixels in the window, in order of wavelength and each wavelength once."""
    inside = np.flatnonzero((wavelength_nm >= WINDOW_NM[0]) & (wavelength_nm <= WINDOW_NM[1]))
    return inside[np.unique(wavelength_nm[inside], return_index=True)[1]]


def _rms(iterate: Iterate) -> float:
    return float(np.sqrt(np.mean(iterate.residual**2)))


def _largest_change(before: Iterate, after: Iterate) -> float:
    return float(np.abs(np.expm1(after.state - before.state))[_JUDGED].max())


def _elevation_settled(before: Iterate, after: Iterate) -> bool:
    """The papers ask for 500 m; the albedo, which trades against it, must be at rest too."""
    moved_km, brightened = np.abs(after.state - before.state)[[TROPOSPHERE, ALBEDO]]
    return bool(moved_km < 0.5 and brightened < 0.05 and _largest_change(before, after) < 0.2)


def _converged(before: Iterate, after: Iterate) -> bool:
    """V3.01: the residual changes by under 0.1 %, or water vapour at 12-23 km by under 1 %."""
    steady = abs(_rms(before) - _rms(after)) < 1e-3 * _rms(after)
    return steady or _largest_change(before, after) < 0.01

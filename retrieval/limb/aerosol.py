"""The aerosol retrieval that precedes water vapour, from radiance profiles at 1090 and 1552 nm.

Only each profile's shape is fitted, so no absolute calibration is needed. The extinction above
35 km stays at the a priori; under 12 km the a priori is scaled to join the result, as in V3.01.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import Atmosphere
from wvdb.retrieval.interpolation import interpolation_matrix
from wvdb.retrieval.inversion.constraints import exponential_covariance, first_order_tikhonov
from wvdb.retrieval.inversion.solver import optimal_estimation
from wvdb.retrieval.limb.diffuse import DiffuseField
from wvdb.retrieval.limb.geometry import Singles
from wvdb.retrieval.limb.optics import (
    ANGSTROM_EXPONENT,
    MODEL_KM,
    REFERENCE_NM,
    Optics,
    Surface,
    aerosol_spectrum,
    background_aerosol_per_km,
    rayleigh_per_km,
)
from wvdb.retrieval.limb.radiance import LimbModel
from wvdb.retrieval.limb.scan import CLEAR_BANDS_NM, LimbScan
from wvdb.retrieval.limb.screening import tangents_within
from wvdb.retrieval.scattering import refractivity
from wvdb.retrieval.spectra.method import ScanRejectedError

_BANDS_NM = np.array(CLEAR_BANDS_NM[1:3])
_TANGENTS_KM = (10.5, 36.5)
_GRID_KM = np.arange(12.0, 36.0)
_TO_LEVELS = interpolation_matrix(_GRID_KM, MODEL_KM)[:, :-1]
_NOISE = 0.003
_LOG_SPREAD, _CORRELATION_KM, _SMOOTHNESS = 2.0, 3.3, 3.0
# The two wavelengths' profiles may differ, but mostly rise and fall together.
_BAND_CORRELATION = np.array([[1.0, 0.98], [0.98, 1.0]])


class Aerosol(NamedTuple):
    """Extinction at `REFERENCE_NM` and its Angstrom exponent, on the model's levels."""

    per_km: Floats
    angstrom: Floats


def background_aerosol() -> Aerosol:
    per_km = background_aerosol_per_km(MODEL_KM)
    return Aerosol(per_km, np.full_like(per_km, ANGSTROM_EXPONENT))


def retrieve_aerosol(scan: LimbScan, air: Atmosphere, surface: Surface) -> Aerosol:
    """Fit ln extinction at 12-34 km at both wavelengths, and interpolate between them."""
    chosen = tangents_within(scan, *_TANGENTS_KM)
    measured = np.log([scan.band(centre)[chosen] for centre in _BANDS_NM])
    if not np.isfinite(measured).all():
        raise ScanRejectedError("radiances missing for the aerosol retrieval")
    geometry = scan.geometry.select(chosen)
    model = LimbModel(geometry, MODEL_KM, refractivity(REFERENCE_NM, air.air_cm3))
    apriori = aerosol_spectrum(background_aerosol().per_km, _BANDS_NM)
    rayleigh, clear = rayleigh_per_km(air.air_cm3, _BANDS_NM), np.zeros_like(apriori)[None]
    field = DiffuseField(MODEL_KM, geometry, Optics(clear, rayleigh, apriori))
    shape_of = np.eye(len(chosen)) - 1 / len(chosen)

    def extinction(state: Floats) -> Singles:
        return apriori * np.exp(_TO_LEVELS @ state.reshape(2, -1).T).astype(np.float32)

    def forward(state: Floats) -> tuple[Floats, Floats]:
        optics = Optics(clear, rayleigh, extinction(state))
        views = list(model.linearise(optics, field.solve(optics, surface)))
        total = np.array([view.total[0] for view in views], dtype=float)
        slopes = np.array([view.by_aerosol[0] for view in views]) * optics.aerosol / total[:, None]
        blocks = [shape_of @ slopes[..., band] @ _TO_LEVELS for band in range(2)]
        return (np.log(total).T @ shape_of).ravel(), block_diag(*blocks)

    covariance = exponential_covariance(_GRID_KM[:-1], _LOG_SPREAD, _CORRELATION_KM)
    smoothing = first_order_tikhonov(_GRID_KM, _SMOOTHNESS)[:, :-1]
    solution = optimal_estimation(
        forward,
        (measured @ shape_of).ravel(),
        _NOISE,
        np.zeros(2 * len(covariance)),
        apriori_covariance=np.kron(_BAND_CORRELATION, covariance),
        smoothing=block_diag(smoothing, smoothing),
        bounds=(-8.0, 6.0),
        converged=lambda before, after: bool(np.abs(after.state - before.state).max() < 0.02),
    )
    if not solution.converged:
        raise ScanRejectedError("aerosol retrieval did not converge")
    shorter, longer = extinction(solution.state).T.astype(float)
    angstrom = np.log(shorter / longer) / np.log(_BANDS_NM[1] / _BANDS_NM[0])
    return Aerosol(shorter * (REFERENCE_NM / _BANDS_NM[0]) ** -angstrom, angstrom)

"""Onion-peeling DOAS (Noel et al. 2010): one layer at a time, from the top down."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from wvdb.model.physics import Floats
from wvdb.retrieval.interpolation import interpolation_matrix
from wvdb.retrieval.inversion.solver import InversionError
from wvdb.retrieval.occultation.saturation import DepthModel, Growth

_MAX_ITERATIONS = 30
_TOLERANCE = 1e-4


class Peeled(NamedTuple):
    """The fits of all rays.

    Attributes:
        scale: Each layer's water vapour over the reference profile's.
        gain: The change of each layer's scale with its own ray's depth, (ray, pixel).
        residual: Measured minus fitted depth, (ray, pixel).
    """

    scale: Floats
    gain: Floats
    residual: Floats


def peel(depth: Floats, noise: Floats, background: Floats, model: DepthModel) -> Peeled:
    """Fit -ln T_j = polynomial + ozone + tau_j(a_j, a_j+1, ...) for each ray j (Eq. 11).

    Args:
        depth: -ln T as (ray, pixel), lowest ray first; `noise` is its relative weight's inverse.
        background: (ray, pixel, term): the spectra whose amounts are fitted along with the water.
    """
    bases = np.linalg.qr(background / noise[:, :, None])[0]
    scale, gain, residual = np.ones(len(depth)), np.empty_like(depth), np.empty_like(depth)
    for ray in reversed(range(len(depth))):
        scale[ray], gain[ray], residual[ray] = _fit_layer(
            depth[ray], noise[ray], bases[ray], model.growth(ray, scale)
        )
    return Peeled(scale, gain, residual)


def _fit_layer(
    depth: Floats, noise: Floats, basis: Floats, growth: Growth
) -> tuple[float, Floats, Floats]:
    """Take Gauss-Newton steps in the one scale, with the linear terms projected out."""
    scale = 1.0
    for _ in range(_MAX_ITERATIONS):
        modelled, slope = growth(scale)
        weighted = np.array([depth - modelled, slope]) / noise
        misfit, signature = weighted - weighted @ basis @ basis.T
        gain = signature / (signature @ signature)
        step = float(gain @ misfit)
        scale += step
        # The error that remains after a step is of the order of its square.
        if step**2 < _TOLERANCE * max(scale**2, 1.0):
            return scale, gain / noise, (misfit - step * signature) * noise
    raise InversionError("A layer's fit did not converge.")


def to_grid(tangent_km: Floats, grid_km: Floats, *, cubic: bool) -> Floats:
    """Return the (grid, tangent) matrix that interpolates spectra between rising tangents."""
    if not cubic:
        return interpolation_matrix(tangent_km, grid_km)
    return CubicSpline(tangent_km, np.eye(len(tangent_km)))(grid_km)


def boxcar(altitude_km: Floats, width_km: float) -> Floats:
    """Return the matrix that averages 1 km layers over a window, which the grid's ends cut."""
    distance = np.abs(altitude_km[:, None] - altitude_km)
    overlap = np.clip(max(width_km, 1.0) / 2 + 0.5 - distance, 0.0, 1.0)
    return overlap / overlap.sum(axis=1, keepdims=True)


def fit_covariance(gain: Floats, to_rays: Floats, variance: Floats) -> Floats:
    """Return the covariance of gain_j . depth_j, where depth = to_rays @ measured spectra.

    Neighbouring rays share measured spectra, and so their noise. `variance` is (tangent, pixel).
    """
    response = (to_rays[:, :, None] * gain[:, None, :] * np.sqrt(variance)).reshape(len(gain), -1)
    return response @ response.T

"""Differential log spectra, with the shift correction and noise of Rozanov et al. (2011)."""

import numpy as np

from wvdb.model.physics import Floats

_POLYNOMIAL_DEGREE = 3


class DifferentialSpectrum:
    """The good pixels of one tangent height, less their cubic polynomial (Eq. 8-9)."""

    def __init__(self, wavelength_nm: Floats, normalised: Floats, irradiance: Floats) -> None:
        self.good = np.isfinite(normalised)
        wavelength = wavelength_nm[self.good]
        scaled = (wavelength - wavelength.mean()) / np.ptp(wavelength)
        self._basis = np.linalg.qr(np.vander(scaled, _POLYNOMIAL_DEGREE + 1))[0]
        self.measured = self.detrend(np.log(normalised))
        solar_slope = np.zeros_like(normalised)
        solar_slope[self.good] = np.gradient(np.log(irradiance[self.good]), wavelength)
        self._solar_slope = self.detrend(solar_slope)

    def detrend(self, values: Floats) -> Floats:
        """Keep the good pixels of the first axis, and subtract the least-squares polynomial."""
        kept = values[self.good]
        return kept - self._basis @ (self._basis.T @ kept)

    def align(
        self, simulated: Floats, slope: Floats, curvature: Floats, shapes: Floats
    ) -> tuple[Floats, float, float]:
        """Fit the shifts of the simulated and the solar spectrum (Eq. 14-18).

        The paper's correction is linear in the shift. Its square is added here, as at 0.06 nm
        that term is already as large as the noise.

        Args:
            slope: d simulated / d wavelength; `curvature` is the next derivative.
            shapes: (pixel, parameter) integrated weighting functions, which keep what the
                atmosphere can explain out of the shifts and the noise. All come detrended.

        Returns:
            The corrected simulation, its shift in nm, and the residual's standard deviation.
        """
        design = np.column_stack([slope, self._solar_slope, shapes])
        norms = np.linalg.norm(design, axis=0)
        # What rounding leaves of a featureless sun or an unseen surface is not fitted.
        scale = np.where(norms > 1e-7, 1 / np.maximum(norms, 1e-7), 0.0)
        inverse = scale[:, None] * np.linalg.pinv(design * scale, rcond=1e-6)
        shift_nm = float(inverse[0] @ (self.measured - simulated))
        simulated = simulated + curvature * shift_nm**2 / 2
        fitted = inverse @ (self.measured - simulated)
        residual = self.measured - simulated - design @ fitted
        freedom = len(residual) - _POLYNOMIAL_DEGREE - 1 - np.trace(inverse @ design)
        noise = float(np.sqrt(residual @ residual / freedom))
        return simulated + design[:, :2] @ fitted[:2], float(fitted[0]), noise

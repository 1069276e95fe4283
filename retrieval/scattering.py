"""Scattering by air and by particles. Phase functions average to one over the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.physics import Floats, air_number_density_cm3

_STANDARD_AIR_CM3 = float(air_number_density_cm3(1013.25, 288.15))


def refractivity(wavelength_nm: ArrayLike, air_cm3: ArrayLike = _STANDARD_AIR_CM3) -> Floats:
    """Return n - 1 of dry air (Peck and Reeder 1972), in proportion to its number density."""
    per_um2 = (1e3 / np.asarray(wavelength_nm, dtype=float)) ** 2
    standard = 8060.51 + 2480990 / (132.274 - per_um2) + 17455.7 / (39.32957 - per_um2)
    return 1e-8 * standard * np.asarray(air_cm3) / _STANDARD_AIR_CM3


def _king_factor(wavelength_nm: ArrayLike) -> Floats:
    """Return the anisotropy factor of air from those of N2, O2, Ar and CO2 (Bates 1984)."""
    per_um2 = (1e3 / np.asarray(wavelength_nm, dtype=float)) ** 2
    nitrogen = 1.034 + 3.17e-4 * per_um2
    oxygen = 1.096 + 1.385e-3 * per_um2 + 1.448e-4 * per_um2**2
    return (78.084 * nitrogen + 20.946 * oxygen + 0.934 + 0.036 * 1.15) / 100


def rayleigh_cross_section_cm2(wavelength_nm: ArrayLike) -> Floats:
    """Return 24 pi^3 / (lambda^4 N^2) ((n^2 - 1) / (n^2 + 2))^2 F (Bodhaine et al. 1999)."""
    square = (1 + refractivity(wavelength_nm)) ** 2
    wavelength_cm = np.asarray(wavelength_nm, dtype=float) * 1e-7
    polarisability = (square - 1) / (square + 2) / _STANDARD_AIR_CM3
    return 24 * np.pi**3 * polarisability**2 / wavelength_cm**4 * _king_factor(wavelength_nm)


def rayleigh_phase(cos_angle: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Return 1 + (1 - d) / (2 + d) P2(cos angle), where d is the depolarisation of air."""
    king = _king_factor(wavelength_nm)
    depolarisation = 6 * (king - 1) / (3 + 7 * king)
    return 1 + (1 - depolarisation) / (2 + depolarisation) * (1.5 * np.square(cos_angle) - 0.5)


def henyey_greenstein_phase(cos_angle: ArrayLike, asymmetry: float) -> Floats:
    """Return (1 - g^2) / (1 + g^2 - 2 g cos angle)^(3/2)."""
    return (1 - asymmetry**2) / (1 + asymmetry**2 - 2 * asymmetry * np.asarray(cos_angle)) ** 1.5

"""Gases with smooth cross sections (O3, O4, NO2), as a quadratic in temperature in narrow bins."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wvdb.model.errors import FileError
from wvdb.model.physics import Floats

BIN_NM = 0.05
_COLDEST_K, _WARMEST_K = 190.0, 300.0
_REMEDY = "Give a CSV file with the columns wavelength_nm and, for example, cm2_223K, cm2_293K."


@dataclass(frozen=True)
class Broadband:
    """Coefficients as (power, bin): cm2/molecule, or cm5/molecule2 for O4."""

    wavelength_nm: Floats
    coefficients: Floats

    def at(self, temperature_k: Floats) -> Floats:
        """Return the cross section as (level, bin)."""
        return self.powers(temperature_k) @ self.coefficients

    def on(self, wavelength_nm: Floats) -> "Broadband":
        """Return the same on other wavelengths."""
        rows = [np.interp(wavelength_nm, self.wavelength_nm, row) for row in self.coefficients]
        return Broadband(wavelength_nm, np.array(rows))

    @staticmethod
    def powers(temperature_k: Floats) -> Floats:
        """Return the (level, power) factors of the coefficients."""
        return np.vander((np.clip(temperature_k, _COLDEST_K, _WARMEST_K) - 250) / 50, 3, True)


def fit_broadband(path: Path, centres_nm: Floats) -> Broadband:
    """Average a laboratory table over bins, and fit its change with temperature."""
    from wvdb.ingest.containers.text_table import read_table

    table = read_table(path, lambda keys: "wavelength_nm" in keys, "wavelength_nm, cm2_293K")
    matches = [re.fullmatch(r"cm[25]_(\d+)k", name) for name in table.keys]
    columns = {float(match[1]): table.numbers(match[0]) for match in matches if match}
    wavelength, values = table.numbers("wavelength_nm"), np.array(list(columns.values()))
    if not (columns and np.isfinite(values).all() and (np.diff(wavelength) > 0).all()):
        raise FileError(path, "it lacks cross sections, or its wavelengths do not rise", _REMEDY)
    shortest_nm, longest_nm = centres_nm[[0, -1]]
    if not (len(wavelength) and wavelength[0] <= shortest_nm and longest_nm <= wavelength[-1]):
        raise FileError(path, f"it does not cover {shortest_nm:g} to {longest_nm:g} nm", _REMEDY)
    within = centres_nm[:, None] + BIN_NM * (np.arange(10) - 4.5) / 10
    means = np.array([np.interp(within, wavelength, row).mean(axis=1) for row in values])
    terms = min(len(columns), 3)
    coefficients = np.zeros((3, len(centres_nm)))
    coefficients[:terms] = np.linalg.lstsq(
        Broadband.powers(np.array(list(columns)))[:, :terms], means
    )[0]
    return Broadband(centres_nm, coefficients)

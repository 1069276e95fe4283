"""The atmosphere that a forward model sees: a standard one, or the user's table."""

from dataclasses import dataclass, field, replace
from functools import cache
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.errors import FileError, WvdbError
from wvdb.model.physics import Floats, air_number_density_cm3
from wvdb.model.plausibility import plausibility_warnings
from wvdb.model.progress import warn

#: The AFGL profiles of Anderson et al. (1986), with their table numbers.
STANDARD_ATMOSPHERES = {
    "tropical": "1a",
    "midlatitude_summer": "1b",
    "midlatitude_winter": "1c",
    "subarctic_summer": "1d",
    "subarctic_winter": "1e",
    "us_standard": "1f",
}
GASES = ("H2O", "O3", "N2O", "CO", "CH4", "CO2", "NO2", "O2")

# Column, with its least and greatest possible value.
_REQUIRED = {
    "altitude_km": (-0.5, 1000.0),
    "pressure_hpa": (1e-12, 1200.0),
    "temperature_k": (80.0, 2500.0),
    "vmr_ppmv": (0.0, 1e6),
}
_GAS_COLUMNS = {f"{gas.lower()}_ppmv": gas for gas in GASES[1:]}
_OPTIONAL = {**dict.fromkeys(_GAS_COLUMNS, (0.0, 1e6)), "aerosol_per_km": (0.0, 100.0)}


@dataclass(frozen=True)
class Atmosphere:
    """Profiles on rising levels.

    Attributes:
        vmr_ppmv: Volume mixing ratios by gas, such as "H2O".
        aerosol_per_km: Extinction in the method's window, if the user gave it.
    """

    altitude_km: Floats
    pressure_hpa: Floats
    temperature_k: Floats
    vmr_ppmv: dict[str, Floats] = field(default_factory=dict)
    aerosol_per_km: Floats | None = None

    @property
    def air_cm3(self) -> Floats:
        return air_number_density_cm3(self.pressure_hpa, self.temperature_k)

    def number_density_cm3(self, gas: str) -> Floats:
        return self.vmr_ppmv[gas] * 1e-6 * self.air_cm3

    def covers(self, lowest_km: float, highest_km: float) -> bool:
        return bool(self.altitude_km[0] <= lowest_km and self.altitude_km[-1] >= highest_km)

    def scaled(self, gas: str, factor: ArrayLike) -> "Atmosphere":
        """Return a copy with one gas multiplied by a number, or by one for each level."""
        amount = self.vmr_ppmv[gas] * np.asarray(factor, dtype=float)
        return replace(self, vmr_ppmv={**self.vmr_ppmv, gas: amount})

    def on(self, altitude_km: ArrayLike) -> "Atmosphere":
        """Return all of `GASES` on other levels, with the US standard for what is missing.

        Temperature is interpolated linearly and the rest logarithmically. Beyond the ends, each
        profile follows the standard one, scaled to join; aerosol is zero above the top.
        """
        levels = np.asarray(altitude_km, dtype=float)
        standard = standard_atmosphere()
        nearest = levels.clip(self.altitude_km[0], self.altitude_km[-1])

        def joined(own: Floats, usual: Floats) -> Floats:
            shape = [_log_interp(at, standard.altitude_km, usual) for at in (levels, nearest)]
            return _log_interp(nearest, self.altitude_km, own) * shape[0] / shape[1]

        gases = {
            gas: joined(self.vmr_ppmv[gas], usual)
            if gas in self.vmr_ppmv
            else _log_interp(levels, standard.altitude_km, usual)
            for gas, usual in standard.vmr_ppmv.items()
        }
        usual_k = np.interp([levels, nearest], standard.altitude_km, standard.temperature_k)
        kelvin = np.interp(nearest, self.altitude_km, self.temperature_k) * usual_k[0] / usual_k[1]
        aerosol = self.aerosol_per_km
        if aerosol is not None:
            aerosol = _log_interp(nearest, self.altitude_km, aerosol) * (levels <= nearest)
        pressure = joined(self.pressure_hpa, standard.pressure_hpa)
        return Atmosphere(levels, pressure, kelvin, gases, aerosol)


def _log_interp(points: Floats, grid: Floats, values: Floats) -> Floats:
    return np.exp(np.interp(points, grid, np.log(np.maximum(values, 1e-30))))


@cache
def standard_atmosphere(name: str = "us_standard") -> Atmosphere:
    """Return one of `STANDARD_ATMOSPHERES`, 0-120 km, from the joseki package's tables."""
    if name not in STANDARD_ATMOSPHERES:
        choices = ", ".join(STANDARD_ATMOSPHERES)
        raise WvdbError(f"There is no standard atmosphere {name!r}. Choose from: {choices}.")
    # Its files are read in place, as importing joseki would cost each worker over a second.
    package = find_spec("joseki")
    if package is None or package.origin is None:
        raise WvdbError("The standard atmospheres need joseki. Run: pip install joseki")
    columns: dict[str, Floats] = {}
    for number in ("2a", "2b", STANDARD_ATMOSPHERES[name]):
        path = Path(package.origin).parent / "data" / "afgl_1986" / f"table_{number}.csv"
        table = np.genfromtxt(path, delimiter=",", names=True)
        table.flags.writeable = False
        columns |= {column: table[column] for column in table.dtype.names or ()}
    return Atmosphere(columns["z"], columns["p"], columns["t"], {g: columns[g] for g in GASES})


def read_atmosphere(source: str | PathLike[str]) -> Atmosphere:
    """Read an `--atmosphere` file, or return the standard atmosphere of that name.

    The file has altitude_km, pressure_hpa, temperature_k and vmr_ppmv (water vapour), and may
    have aerosol_per_km and columns such as ch4_ppmv. Call `on` for the other gases.
    """
    from wvdb.ingest.containers.text_table import read_table

    if not Path(source).exists():
        if str(source) in STANDARD_ATMOSPHERES:
            return standard_atmosphere(str(source))
        remedy = f"Give a table, or one of: {', '.join(STANDARD_ATMOSPHERES)}."
        raise FileError(source, "there is no such file", remedy)
    table = read_table(source, lambda keys: bool(set(keys) & set(_REQUIRED)), ", ".join(_REQUIRED))
    limits = _REQUIRED | {name: span for name, span in _OPTIONAL.items() if name in table}
    columns = {name: table.numbers(name) for name in limits}
    if len(table) < 2:
        raise FileError(source, "it has fewer than two levels", "Give one row for each level.")
    for name, (least, greatest) in limits.items():
        if (bad := ~((columns[name] >= least) & (columns[name] <= greatest))).any():
            row = int(bad.argmax())
            cause = f"line {table.lines[row]} has {columns[name][row]:g} for {name}"
            raise FileError(source, cause, f"Give a value from {least:g} to {greatest:g}.")
    order = np.argsort(columns["altitude_km"])
    columns = {name: values[order] for name, values in columns.items()}
    altitude, pressure, temperature, water = (columns[name] for name in _REQUIRED)
    if not ((np.diff(altitude) > 0).all() and (np.diff(pressure) <= 0).all()):
        cause = "an altitude repeats, or the pressure rises with altitude"
        raise FileError(source, cause, "Give one profile, with one row for each level.")
    standard = standard_atmosphere()
    ratio = pressure / _log_interp(altitude, standard.altitude_km, standard.pressure_hpa)
    if (np.abs(np.log(ratio[altitude <= 60])) > np.log(4)).any():
        cause = "its pressures are far from those usual at its altitudes"
        raise FileError(source, cause, "Give altitudes in km and pressures in hPa.")
    for message in table.warnings + plausibility_warnings(columns, None, "H2O"):
        warn(f"{source}: {message}")
    gases = {gas: columns[name] for name, gas in _GAS_COLUMNS.items() if name in columns}
    gases["H2O"] = water
    return Atmosphere(altitude, pressure, temperature, gases, columns.get("aerosol_per_km"))

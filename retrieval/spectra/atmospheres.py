"""Each scan's pressure, temperature and water vapour shape: ECMWF's, the file's or a standard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wvdb.model.errors import FileError
from wvdb.model.physics import Floats
from wvdb.model.plausibility import IMPOSSIBLE
from wvdb.retrieval.atmosphere import Atmosphere, standard_atmosphere
from wvdb.retrieval.spectra.file import Spectra

#: R / g of dry air.
SCALE_HEIGHT_KM_PER_K = 0.029271

_PROFILE = ("altitude_km", "pressure_hpa", "temperature_k")
_WETTEST_PPMV = 1e5
_USUAL_K, _GREATEST_DEPARTURE_K = 250.0, 100.0


class ScanAtmospheres(NamedTuple):
    """For each scan an atmosphere, or the reason why it has none.

    Attributes:
        standard: Whether they are standard profiles, and not those of the time and place.
        surface_km: The ground according to ECMWF, or NaN.
    """

    each: Sequence[Atmosphere | str]
    standard: bool
    surface_km: Floats
    warnings: list[str]


def scan_atmospheres(spectra: Spectra, ecmwf: Sequence[str], name: str | None) -> ScanAtmospheres:
    """Take the named standard, or ECMWF, or the file's profiles, or the season's standard."""
    unknown = np.full(len(spectra), np.nan)
    if name is not None:
        return ScanAtmospheres([standard_atmosphere(name)] * len(spectra), True, unknown, [])
    if ecmwf:
        return _from_ecmwf(spectra, ecmwf)
    if any(variable in spectra for variable in _PROFILE):
        if not all(variable in spectra for variable in _PROFILE):
            cause = f"it has only some of {', '.join(_PROFILE)}"
            raise FileError(spectra.path, cause, "Give all three, or use --ecmwf.")
        profiles = [spectra[variable] for variable in _PROFILE]
        profiles.append(spectra.values.get("apriori_vmr_ppmv", np.full_like(profiles[0], np.nan)))
        each = [_atmosphere(*rows) for rows in zip(*profiles, strict=True)]
        return ScanAtmospheres(each, False, unknown, [])
    months = spectra["time"].astype("datetime64[M]").astype(np.int64) % 12 + 1
    names = map(seasonal_standard, spectra["latitude"], months)
    warning = (
        "the file has no pressure and temperature, so standard atmospheres were used by latitude "
        "and season; --ecmwf gives better results"
    )
    return ScanAtmospheres([standard_atmosphere(n) for n in names], True, unknown, [warning])


def seasonal_standard(latitude: float, month: int) -> str:
    """Return the name of the AFGL atmosphere that suits a place and a month."""
    if abs(latitude) < 30:
        return "tropical"
    season = "summer" if (4 <= month <= 9) == (latitude > 0) else "winter"
    return f"{'midlatitude' if abs(latitude) < 55 else 'subarctic'}_{season}"


def _from_ecmwf(spectra: Spectra, paths: Sequence[str]) -> ScanAtmospheres:
    from wvdb.ingest.ecmwf.atmosphere import sample_atmosphere

    air = sample_atmosphere(paths, spectra["time"], spectra["latitude"], spectra["longitude"])
    rows = zip(air.altitude_km, air.pressure_hpa, air.temperature_k, air.vmr_ppmv, strict=True)
    each = [
        _atmosphere(*row) if inside else "outside the ECMWF files"
        for row, inside in zip(rows, air.inside, strict=True)
    ]
    surface_km = [
        np.nan if isinstance(atmosphere, str) else _altitude_of(pressure, atmosphere)
        for pressure, atmosphere in zip(air.surface_pressure_hpa, each, strict=True)
    ]
    return ScanAtmospheres(each, False, np.array(surface_km), air.warnings)


def _altitude_of(pressure_hpa: float, atmosphere: Atmosphere) -> float:
    """Interpolate in ln p; under the lowest level, follow the barometric formula."""
    falls = np.log(pressure_hpa / atmosphere.pressure_hpa)
    below_km = np.maximum(falls[0], 0.0) * SCALE_HEIGHT_KM_PER_K * atmosphere.temperature_k[0]
    return float(np.interp(0.0, falls, atmosphere.altitude_km) - below_km)


def _atmosphere(*profiles: Floats) -> Atmosphere | str:
    """Sort the known levels of altitude, pressure, temperature and water, and check them."""
    known = np.flatnonzero(np.isfinite(profiles[:3]).all(axis=0))
    altitude, pressure, kelvin, water = np.array(profiles)[:, known[profiles[0][known].argsort()]]
    if len(known) < 2:
        return "no altitude, pressure and temperature"
    standard = standard_atmosphere()
    usual = np.interp(altitude, standard.altitude_km, np.log(standard.pressure_hpa))
    possible = (
        all(
            ((values > IMPOSSIBLE[name][0]) & (values <= IMPOSSIBLE[name][1])).all()
            for name, values in zip(_PROFILE, (altitude, pressure, kelvin), strict=True)
        )
        and ((np.diff(altitude) > 0) & (np.diff(pressure) < 0)).all()
        and (np.abs(np.log(pressure) - usual)[altitude <= 60] < np.log(4)).all()
        and (np.abs(kelvin[altitude <= 60] - _USUAL_K) < _GREATEST_DEPARTURE_K).all()
        and not (water > _WETTEST_PPMV).any()
    )
    if not possible:
        return "atmosphere impossible"
    if not (wet := water > 0).any():
        return Atmosphere(altitude, pressure, kelvin)
    # Packed humidity can round to zero or below, and a sonde's ends at the tropopause.
    humidity = Atmosphere(altitude[wet], pressure[wet], kelvin[wet], {"H2O": water[wet]})
    water = water if wet.all() else humidity.on(altitude).vmr_ppmv["H2O"]
    return Atmosphere(altitude, pressure, kelvin, {"H2O": water})

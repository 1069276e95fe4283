"""The end-to-end tests of Weigel et al. (2016), Fig. 3-6: simulate, retrieve and compare.

As there, the unperturbed scene has US standard water vapour, background aerosol and a surface of
albedo 0.5 at 4 km; spectra have no noise and are weighted with a signal-to-noise ratio of 500.
The aerosol profiles and viewing angles are idealised, since the paper lists neither.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from wvdb.model.physics import Floats
from wvdb.retrieval.atmosphere import standard_atmosphere
from wvdb.retrieval.limb.optics import ALTITUDE_KM, background_aerosol_per_km
from wvdb.retrieval.limb.settings import LimbSettings
from wvdb.retrieval.limb.simulation import Scene, simulate_scan
from wvdb.retrieval.limb.water import retrieve_scan
from wvdb.retrieval.limb.window import GRID_KM
from wvdb.retrieval.spectra.method import ScanRejectedError

FIGURES = (3, 4, 5, 6)
#: Solar zenith angle and relative azimuth along a morning orbit such as Envisat's.
GEOMETRIES = {
    "NH mid-latitudes": (55.0, 45.0),
    "tropics": (35.0, 90.0),
    "SH mid-latitudes": (60.0, 135.0),
    "SH polar": (80.0, 150.0),
}

_SETTINGS = {"snr": 500, "elevation_km": 4.0, "cloud_filter": False}
_SHOWN = (GRID_KM >= 10) & (GRID_KM <= 25)
# A layer at 20 km: peak extinction per km, asymmetry and Angstrom exponent.
_VOLCANIC = {"aged, moderate": (8e-4, 0.68, 0.9), "fresh, high": (4e-3, 0.75, 0.2)}


class Case(NamedTuple):
    """One line of a figure: `group` gives its colour and `variant` its dashes."""

    figure: int
    panel: str
    group: str
    variant: str
    scene: Scene


def cases(figure: int) -> list[Case]:
    """Return the scenes of one of `FIGURES`."""
    if figure == 3:
        return list(_water_cases())
    scenes = list({4: _surfaces, 5: _aerosols, 6: _tropospheres}[figure]())
    return [
        Case(
            figure, panel, name, variant, replace(scene, solar_zenith_deg=z, relative_azimuth_deg=a)
        )
        for (panel, variant, scene), (name, (z, a)) in product(scenes, GEOMETRIES.items())
    ]


def run_case(case: Case) -> list[dict[str, Any]]:
    """Return a row for each level from 10 to 25 km, or one with the reason for a rejection."""
    labels = {name: getattr(case, name) for name in Case._fields[:-1]}
    try:
        profile = retrieve_scan(simulate_scan(case.scene), LimbSettings.parse(_SETTINGS))
    except ScanRejectedError as rejection:
        return [{**labels, "reason": str(rejection)}]
    true = case.scene.atmosphere.on(GRID_KM).vmr_ppmv["H2O"]
    columns = {
        "altitude_km": GRID_KM,
        "diff_percent": 100 * (profile.vmr_ppmv / true - 1),
        "smoothed_diff_percent": 100 * (profile.vmr_ppmv / profile.smooth(true) - 1),
        "noise_error_percent": 100 * profile.noise_error,
        "total_error_percent": 100 * profile.total_error,
        "response": profile.response,
        "resolution_km": profile.resolution_km,
        "spread_km": profile.spread_km,
    }
    rows = np.column_stack(list(columns.values()))[_SHOWN].tolist()
    return [{**labels, **dict(zip(columns, row, strict=True)), "reason": None} for row in rows]


def _within(lowest_km: float, highest_km: float, factor: float) -> Floats:
    return np.where((lowest_km <= ALTITUDE_KM) & (highest_km >= ALTITUDE_KM), factor, 1.0)


def _scene(water: Floats | float = 1.0, aerosol: Floats | float = 1.0, **changes: Any) -> Scene:
    air = standard_atmosphere().on(ALTITUDE_KM).scaled("H2O", water)
    air = replace(air, aerosol_per_km=background_aerosol_per_km(ALTITUDE_KM) * aerosol)
    zenith, azimuth = GEOMETRIES["NH mid-latitudes"]
    scene = Scene(air, solar_zenith_deg=zenith, relative_azimuth_deg=azimuth)
    return replace(scene, **{"albedo": 0.5, "elevation_km": 4.0, **changes})


def _water_cases() -> Iterator[Case]:
    yield Case(3, "water vapour", "unperturbed", "unperturbed", _scene())
    for span, (variant, factor) in product(
        ((0, 60), (10, 25), (12, 14)), (("halved", 0.5), ("doubled", 2.0))
    ):
        scene = _scene(water=_within(*span, factor))
        yield Case(3, "water vapour", "{}-{} km".format(*span), variant, scene)


def _surfaces() -> Iterator[tuple[str, str, Scene]]:
    for height, albedo in product((0.0, 2.5, 5.0), (0.1, 0.7)):
        scene = _scene(albedo=albedo, elevation_km=height)
        yield f"surface at {height:g} km", f"albedo {albedo:g}", scene


def _aerosols() -> Iterator[tuple[str, str, Scene]]:
    for factor, top in product((0.5, 2.0, 10.0), (30, 60)):
        yield f"aerosol x {factor:g}", f"0-{top} km", _scene(aerosol=_within(0, top, factor))
    layer = np.exp(-0.5 * ((ALTITUDE_KM - 20) / 3.5) ** 2) / background_aerosol_per_km(ALTITUDE_KM)
    for name, (peak, asymmetry, angstrom) in _VOLCANIC.items():
        scene = _scene(aerosol=1 + peak * layer, asymmetry=asymmetry, angstrom=angstrom)
        yield "volcanic aerosol", name, scene


def _tropospheres() -> Iterator[tuple[str, str, Scene]]:
    for factor in (0.5, 2.0, 10.0):
        panel, change = f"x {factor:g} under 10 km", _within(0, 9, factor)
        yield panel, "water vapour", _scene(water=change)
        yield panel, "aerosol", _scene(aerosol=change)

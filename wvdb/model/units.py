"""Units as files spell them, and conversion to the units that wvdb stores.

Spellings that udunits lacks or misreads ("mb" is a millibarn there, "C" a coulomb) are listed here
and matched in any letter case; all others go to cf-units. Mass and volume ratios are both pure
numbers to udunits, so they are told apart here and never converted into each other.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wvdb.model.errors import WvdbError
from wvdb.model.physics import WATER_MOLECULES_PER_G, Floats


class UnitError(WvdbError):
    """A unit that is missing, unknown, ambiguous or of another quantity."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}"


class _Quantity(NamedTuple):
    unit: str  # what `convert` returns
    examples: str
    spellings: dict[str, float]  # "|"-separated spellings, and their size in `unit`
    udunits: dict[str, float]  # units that cf-units may convert to, and their size in `unit`


_KELVIN = "k|degk|kelvin|kelvins|degreek|degreesk|degreekelvin|degreeskelvin"
_CELSIUS = "c|degc|celsius|degcelsius|degreec|degreesc|degreecelsius|degreescelsius|centigrade"
_LENGTHS = {
    "km|kilometer|kilometers|kilometre|kilometres": 1.0,
    "m|meter|meters|metre|metres": 1e-3,
}

#: The quantities that `convert` knows. Columns are of water.
QUANTITIES = {
    "pressure": _Quantity(
        "hPa",
        "hPa, Pa or atm",
        {"hpa|mb|mbar|mbars|millibar|millibars": 1.0, "pa": 0.01, "kpa": 10.0, "atm": 1013.25},
        {"hPa": 1.0},
    ),
    "altitude": _Quantity(
        "km", "km or m", {**_LENGTHS, "masl|mamsl|mmsl": 1e-3, "ft|feet": 3.048e-4}, {"km": 1.0}
    ),
    "geopotential_height": _Quantity(
        "km", "gpm, m or km", {**_LENGTHS, "gpm": 1e-3, "gpkm": 1.0}, {"km": 1.0}
    ),
    "temperature": _Quantity("K", "K or degC", {f"{_KELVIN}|{_CELSIUS}": 1.0}, {"K": 1.0}),
    "vmr": _Quantity(
        "ppmv",
        "ppmv or mol/mol",
        {
            "ppmv|ppm|partspermillion|partspermillionbyvolume": 1.0,
            "ppbv|ppb": 1e-3,
            "pptv": 1e-6,
            "ppv|partspervolume|vmr|v/v|mol/mol|molmol-1|molefraction|volumemixingratio": 1e6,
            "vol%|%v": 1e4,
        },
        {"1e-6": 1.0},
    ),
    "mass_ratio": _Quantity(
        "kg/kg",
        "kg/kg, g/kg or ppmm",
        {"kg/kg|kgkg-1|g/g|mmr": 1.0, "g/kg|gkg-1": 1e-3, "ppmm|ppmw|ppm": 1e-6, "ppbm|ppbw": 1e-9},
        {"1": 1.0},
    ),
    "number_density": _Quantity(
        "cm-3",
        "cm-3, molec/m3 or mol/m3",
        {"cm-3|/cm3|1/cm3|#/cm3|molec/cm3|molecules/cm3|molec./cm3": 1.0, "m-3|/m3|#/m3": 1e-6},
        {"cm-3": 1.0, "molecule cm-3": 1.0},
    ),
    "column": _Quantity(
        "g cm-2",
        "g/cm2, kg/m2, mm or molec/cm2",
        {
            "g/cm2|gcm-2|cm": 1.0,  # lengths are depths of precipitable water
            "kg/m2|kgm-2|mm": 0.1,
            "molec/cm2|molecules/cm2|molec./cm2": 1 / WATER_MOLECULES_PER_G,
            "du": 2.6867e16 / WATER_MOLECULES_PER_G,
        },
        {
            "g cm-2": 1.0,
            "cm-2": 1 / WATER_MOLECULES_PER_G,
            "molecule cm-2": 1 / WATER_MOLECULES_PER_G,
        },
    ),
    "potential_vorticity": _Quantity(
        "PVU", "PVU or K m2 kg-1 s-1", {"pvu": 1.0}, {"K m2/kg/s": 1e6}
    ),
    "angle": _Quantity(
        "degree",
        "degree or rad",
        {"deg|degree|degrees|degn|dege|degreenorth|degreesnorth|degreeeast|degreeseast": 1.0},
        {"degree": 1.0},
    ),
}

_AMBIGUOUS = {
    "ppt": "can mean parts per trillion or per thousand",
    "%": "can mean relative humidity, a relative error or a share by volume",
    "percent": "can mean relative humidity, a relative error or a share by volume",
}
_MASS = re.compile(r"(?<![a-z])[kmun]?g(ram)?s?(?![a-z])|gram")
_AMOUNT = re.compile(r"mol|pp[mbt]?v|m\d|m-\d|(?<![a-z])[mu]?l(?![a-z])|lit[er]")
_ZERO_CELSIUS_K = 273.15


def convert(values: ArrayLike, unit: str | None, quantity: str, *, error: bool = False) -> Floats:
    """Return values in the unit of `QUANTITIES[quantity]`, or raise `UnitError`.

    With `error`, the values are uncertainties or differences, and get no offset (as degC would).
    """
    scale, offset = _scale_and_offset(unit or "", quantity)
    numbers: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    # Dividing by 100 gives exactly 70 hPa for 7000 Pa; multiplying by 0.01 need not.
    divisor = round(1 / scale)
    exact = divisor > 1 and 1 / divisor == scale
    with np.errstate(over="ignore"):
        scaled = numbers / divisor if exact else numbers * scale
    return np.asarray(scaled if error or not offset else scaled + offset)


def is_unit_of(unit: str | None, quantity: str) -> bool:
    """Tell whether `convert` accepts this unit for the quantity.

    "ppm" and pure numbers such as "1" suit both "vmr" and "mass_ratio"; "kg/kg" only the latter.
    """
    try:
        _scale_and_offset(unit or "", quantity)
    except UnitError:
        return False
    return True


@lru_cache(maxsize=512)
def _scale_and_offset(unit: str, quantity: str) -> tuple[float, float]:
    if found := _look_up(unit, quantity):
        return found
    wanted = _in_words(quantity)
    remedy = f"Give the {wanted} in a unit such as {QUANTITIES[quantity].examples}."
    key = _key(unit)
    if not key:
        raise UnitError(f"the {wanted} has no unit", remedy)
    if key in _AMBIGUOUS and quantity in ("vmr", "mass_ratio"):
        raise UnitError(f"the unit {unit!r} is ambiguous: it {_AMBIGUOUS[key]}", remedy)
    for other in QUANTITIES:
        if _look_up(unit, other):
            raise UnitError(f"{unit!r} is a unit of {_in_words(other)}, not of {wanted}", remedy)
    raise UnitError(f"{unit!r} is not a known unit of {wanted}", remedy)


def _in_words(quantity: str) -> str:
    names = {"vmr": "volume mixing ratio", "mass_ratio": "mass mixing ratio"}
    return names.get(quantity, quantity.replace("_", " "))


def _tidy(unit: str) -> str:
    """Return the unit in ASCII, without enclosing brackets and marks for powers."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    text = text.translate({0x3BC: "u", 0x2212: "-", 0xB0: "deg", 0xB7: " "})
    if enclosed := re.fullmatch(r"[\[(]([^()\[\]]*)[\])]", text):
        text = enclosed[1].strip()
    text = re.sub(r"(?<![\d.])10(?:\^|\*\*)?(?=-\d)", "1e", text)  # udunits reads 10-6 as 10 x -6
    return re.sub(r"(?<=[A-Za-z])(\*\*|\^)\{?([-+]?\d+)\}?", r"\2", text)


def _key(unit: str) -> str:
    return re.sub(r"[\s_]", "", _tidy(unit).lower())


def _look_up(unit: str, quantity: str) -> tuple[float, float] | None:
    key = _key(unit)
    for spellings, scale in QUANTITIES[quantity].spellings.items():
        if key in spellings.split("|"):
            return scale, _ZERO_CELSIUS_K if key in _CELSIUS.split("|") else 0.0
    if not key or key in _AMBIGUOUS or not _is_right_kind_of_number(_tidy(unit).lower(), quantity):
        return None
    return _from_udunits(_tidy(unit), quantity)


def _is_right_kind_of_number(unit: str, quantity: str) -> bool:
    """Separate the quantities that udunits takes all alike for pure numbers."""
    if quantity == "angle":
        return unit.startswith("rad")
    if quantity not in ("vmr", "mass_ratio"):
        return True
    if not re.search(r"[a-df-z%]", unit):
        return True
    by_mass, by_amount = bool(_MASS.search(unit)), bool(_AMOUNT.search(unit))
    return by_mass != by_amount and by_mass == (quantity == "mass_ratio")


def _from_udunits(text: str, quantity: str) -> tuple[float, float] | None:
    import cf_units

    with cf_units.suppress_errors():
        for target, size in QUANTITIES[quantity].udunits.items():
            try:
                unit = cf_units.Unit(text)
                # udunits would also convert a unit into its reciprocal.
                if not (unit / cf_units.Unit(target)).is_dimensionless():
                    continue
                zero, thousand = unit.convert(np.array([0.0, 1000.0]), target)
            except ValueError:
                continue
            scale = float(f"{(thousand - zero) / 1000:.14g}") * size
            if 1e-200 < scale < 1e200:
                return scale, zero * size
    return None

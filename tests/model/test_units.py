import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wvdb.model.units import QUANTITIES, UnitError, convert, is_unit_of


@pytest.mark.parametrize(
    ("quantity", "expected", "spellings"),
    [
        ("vmr", 5, {5: ["ppmv", "PPMV", "ppm", "1e-6", "10^-6", "10-6", "[ppmv]", "µmol/mol"]}),
        ("vmr", 5, {5e-6: ["ppv", "mol/mol", "mol mol-1", "mol mol**-1", "1", "vmr", "m3/m3"]}),
        ("vmr", 5, {5000: ["ppbv", "ppb", "nmol mol^-1", "1e-9"], 5e6: ["pptv"]}),
        ("mass_ratio", 0.002, {0.002: ["kg kg**-1", "1"], 2: ["g/kg"], 2000: ["ppmm", "mg/kg"]}),
        ("pressure", 70, {70: ["hPa", "HPA", "mb", "millibars"], 7000: ["Pa", "N m-2"]}),
        ("pressure", 1013.25, {1: ["atm"], 1.01325: ["bar"], 101325e3: ["mPa"]}),
        ("altitude", 3.048, {3048: ["m", "Meters"], 10000: ["ft"], 3.048: ["KM"]}),
        ("geopotential_height", 2, {2000: ["gpm", "m"]}),
        ("temperature", 233.15, {-40: ["C", "°C", "deg C", "degree_Celsius", "degF"]}),
        ("temperature", 200, {200: ["K", "Kelvin", "deg_K"]}),
        (
            "number_density",
            1e13,
            {1e13: ["cm^-3", "molec/cm3", "cm⁻³"], 1e19: ["molec/m^3", "1/m3"]},
        ),
        ("number_density", 6.02214e17, {1: ["mol m-3"]}),
        ("column", 2.5, {25: ["kg m**-2", "mm"], 2.5: ["g/cm²"], 8.35699e22: ["molec/cm^2"]}),
        ("potential_vorticity", 3, {3e-6: ["K m**2 kg**-1 s**-1"], 3: ["PVU"]}),
        ("angle", 180, {np.pi: ["rad"], 180: ["degrees_east", "deg"]}),
    ],
)
def test_one_value_in_several_spellings(quantity, expected, spellings):
    for value, names in spellings.items():
        for name in names:
            assert convert(value, name, quantity) == pytest.approx(expected, rel=1e-6), name


@pytest.mark.parametrize(
    ("unit", "quantity", "cause"),
    [
        ("kg/kg", "vmr", "unit of mass mixing ratio, not of volume"),
        ("ug g-1", "vmr", "unit of mass mixing ratio, not of volume"),
        ("ppmv", "mass_ratio", "unit of volume mixing ratio, not of mass"),
        ("umol/mol", "mass_ratio", "unit of volume mixing ratio, not of mass"),
        ("ppt", "vmr", "ambiguous.*trillion"),
        ("%", "vmr", "ambiguous.*relative humidity"),
        ("gpm", "altitude", "geopotential height, not of altitude"),
        ("cm3", "number_density", "not a known unit"),
        ("degree", "vmr", "unit of angle"),
        ("furlongs per moon", "pressure", "not a known unit of pressure"),
        (None, "pressure", "has no unit"),
    ],
)
def test_refusals_name_the_cause(unit, quantity, cause):
    assert not is_unit_of(unit, quantity)
    with pytest.raises(UnitError, match=cause) as raised:
        convert(1.0, unit, quantity)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_round_pressures_stay_round():
    assert convert(np.arange(100, 100001, 100), "Pa", "pressure").tolist() == list(range(1, 1001))


def test_an_uncertainty_gets_no_offset():
    assert convert(0.5, "degC", "temperature", error=True) == 0.5


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("kgmolPaK/^*-1230e. %()@\0µ", max_size=9), st.sampled_from(list(QUANTITIES)))
def test_any_text_converts_or_is_refused(unit, quantity):
    if is_unit_of(unit, quantity):
        assert convert(2.0, unit, quantity) > convert(1.0, unit, quantity)

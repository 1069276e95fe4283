"""Synthetic files as users have them: undeclared fills, other spellings, missing attributes."""

import netCDF4
import numpy as np
import pytest

from samples_insitu import write_fph
from samples_satellites import grid, rejected
from samples_text import write
from wvdb.ingest.reader import ReadOptions
from wvdb.ingest.registry import read_profiles
from wvdb.ingest.series.proxies import read_proxies
from wvdb.ingest.series.series import read_series
from wvdb.model.errors import FileError
from wvdb.model.timescales import decode_cf_time

NAN = np.nan
TIME, LEVEL = ("time",), ("time", "vertical")
HARP = {"Conventions": "HARP-1.0"}
PLACE = {
    "datetime": (TIME, [3000.5], {"units": "days since 2000-01-01"}),
    "latitude": (TIME, [10], {"units": "degree_north"}),
    "longitude": (TIME, [20], {"units": "degree_east"}),
}
ALTITUDE = {"altitude": (LEVEL, [[18, 20, 22]], {"units": "km"})}


def read(path, **options):
    return read_profiles(path, ReadOptions(**options))


def write_netcdf(folder, variables, attributes=HARP):
    with netCDF4.Dataset(folder / "synthetic.nc", "w") as file:
        file.setncatts(attributes)
        file.createDimension("time", 1)
        file.createDimension("vertical", 3)
        for name, (axes, values, stated) in variables.items():
            variable = file.createVariable(name, "f8", axes)
            variable.setncatts(stated)
            variable[...] = values
    return folder / "synthetic.nc"


def write_csv(folder, names, rows):
    lines = [f"2005-01-01T10:00,1,2,{','.join(map(str, row))}\n" for row in rows]
    return write(folder, f"time,latitude,longitude,{names}\n" + "".join(lines), "synthetic.csv")


def test_nines_are_fills_only_where_no_measurement_can_be(tmp_path):
    rows = [(5, 999, 1, 250), (19, -99.9, 1, 210), (20, 9999, 1, 210), (21, -0.99, 999.9, 999.9)]
    batch = read(write_csv(tmp_path, "altitude_km,vmr_ppmv,vmr_error_ppmv,temperature_k", rows))
    np.testing.assert_equal(grid(batch, "vmr_ppmv")[0], [999, NAN, NAN, -0.99])
    np.testing.assert_equal(grid(batch, "temperature_k")[0], [250, 210, 210, NAN])
    assert np.isnan(grid(batch, "vmr_error_ppmv")[0, 3])
    assert any("2 values of vmr_ppmv" in warning for warning in batch.warnings)


def test_impossible_columns_are_left_out(tmp_path):
    batch = read(write_csv(tmp_path, "column_g_cm2", [(-999,), (2.5,), (250,), (-0.1,)]))
    assert batch.table["column_g_cm2"].to_pylist() == [2.5, -0.1]
    assert "2 values of column_g_cm2" in batch.warnings[0]


@pytest.mark.parametrize("options", [{}, {"mapping": "sciamachy-limb"}])
@pytest.mark.parametrize(("unit", "per_cm3"), [("molec/cm3", 1), ("molec/m3", 1e6)])
def test_a_fill_is_no_number_density(tmp_path, options, unit, per_cm3):
    values = [[9.99e12 * per_cm3, -999, -2e11 * per_cm3]]
    density = {"H2O_number_density": (LEVEL, values, {"units": unit})}
    batch = read(write_netcdf(tmp_path, PLACE | ALTITUDE | density), **options)
    np.testing.assert_allclose(grid(batch, "number_density_cm3")[0], [9.99e12, NAN, -2e11])


@pytest.mark.parametrize(
    ("names", "row", "warning"),
    [
        ("altitude_km,number_density_cm3", (20, 8e18), "number density is 8e+18"),
        ("altitude_km,pressure_hpa,vmr_ppmv", (20, 0.055, 4), "49 km apart"),
    ],
)
def test_values_in_another_unit_than_stated_give_a_warning(tmp_path, names, row, warning):
    assert warning in read(write_csv(tmp_path, names, [row])).warnings[0]


def test_one_name_for_two_distant_profiles_gives_a_warning(tmp_path):
    text = "profile,time,latitude,longitude,altitude_km,vmr_ppmv\n1,2005-01-01T10:00,0,179,18,4\n"
    for longitude, n_warnings in ((-179, 0), (160, 1)):
        path = write(tmp_path, f"{text}1,2005-01-01T11:00,0,{longitude},20,4\n", "two.csv")
        assert len(read(path).warnings) == n_warnings


@pytest.mark.parametrize(
    ("name", "source"),
    [("160901_1_fish.nas", "M55"), ("a.nas", "Fast In-situ Stratospheric Hygrometer")],
)
def test_cloud_is_screened_out_wherever_fish_is_named(tmp_path, name, source):
    labels = ["Lat (deg)", "Lon (deg)", "Press (hPa)", "Temp (K)", "H2O (ppmv)"]
    header = [
        *("Synthetic", "Nobody", source, "None", "1 1", "2016 09 01 2016 09 01", "1", "UTC (s)"),
        *("5", "1 1 1 1 1", "-9 -9 -9 -9 -9", *labels, "0", "0"),
    ]
    data = ["1 0 0 80 195 4", "2 0 0 90 195 4", "3 0 0 100 195 50", ""]
    batch = read(write(tmp_path, "\n".join([f"{len(header) + 1} 1001", *header, *data]), name))
    assert (batch.instrument, rejected(batch)["saturated"]) == ("FISH", 1)


def write_cfh(folder, label):
    header = [
        *("Synthetic", "Nobody", "CFH with a radiosonde", "None", "1 1", "2010 03 04 2010 03 04"),
        *("0", "20", "Pressure (hPa)", "Station", "3", "1 1 1", "99999 99999 99999"),
        *("Temperature (C)", "Relative humidity (%)", label, "4", "0", "1 1 1 1", "999 99 999 99"),
        *("Number of levels", "Launch time (UT hours)", "East longitude", "Latitude", "0", "0"),
    ]
    data = ["Nowhere", "2 11.5 26.6 67.4", "100 -60 3 4.1", "80 -60 2 4.3", ""]
    return write(folder, "\n".join([f"{len(header) + 1} 2160", *header, *data]), "cfh.na")


@pytest.mark.parametrize(
    "name",
    [
        "H2O_ppmv_CFH",
        "CFH mixing ratio",
        "Mixing ratio of water vapor",
        "H2O total water mixing ratio",
    ],
)
def test_the_hygrometer_goes_before_the_radiosonde_in_any_wording(tmp_path, name):
    batch = read(write_cfh(tmp_path, f"{name} (ppmv)"))
    assert (batch.instrument, grid(batch, "vmr_ppmv")[0].tolist()) == ("CFH", [4.1, 4.3])


def test_relative_humidity_never_passes_for_the_hygrometer(tmp_path):
    batch = read(write_cfh(tmp_path, "Mixing ratio (ppmv)"))  # which may be ozone's
    assert batch.instrument == "radiosonde"
    assert any("names the CFH" in warning for warning in batch.warnings)


def test_legs_a_few_metres_apart_are_averaged(tmp_path):
    flight = [(19.748, 4.0), (20.0, 5.0), (20.251, 4.0), (20.249, 6.0), (19.752, 6.0)]
    assert grid(read(write_fph(tmp_path, flight)), "vmr_ppmv")[0].tolist() == [5, 5, 5]


def test_a_flight_whose_name_and_header_disagree_gives_a_warning(tmp_path):
    path = write_fph(tmp_path)
    path.write_text(path.read_text().replace("10 January 2008", "2008-01-09"))
    assert "2008-01-09" in read(path).warnings[0]


@pytest.mark.parametrize(
    ("name", "unit", "attributes"),
    [
        ("H2O_volume_mixing_ratio", "ppv", {}),
        ("H2O_volume_mixing_ratio", "", HARP),
        ("volume_mixing_ratio", "ppv", HARP),
    ],
)
def test_harp_files_as_people_write_them(tmp_path, name, unit, attributes):
    water = {name: (LEVEL, [[4e-6, 5e-6, 6e-6]], {"units": unit})}
    batch = read(write_netcdf(tmp_path, PLACE | ALTITUDE | water, attributes))
    assert batch.species == "H2O"
    np.testing.assert_allclose(grid(batch, "vmr_ppmv")[0], [4, 5, 6])


def test_air_is_no_species(tmp_path):
    air = {"air_number_density": (LEVEL, [[2e18] * 3], {"units": "molec/cm3"})}
    with pytest.raises(FileError, match="no H2O"):
        read(write_netcdf(tmp_path, PLACE | ALTITUDE | air))


def test_a_harp_sonde_may_repeat_a_pressure_and_state_its_length(tmp_path):
    sonde = {
        "datetime_start": PLACE["datetime"],
        "datetime_length": (TIME, [120], {"units": "min"}),
        "pressure": (LEVEL, [[181, 181, 164]], {"units": "hPa"}),
        "H2O_volume_mixing_ratio": (LEVEL, [[4, 6, 7]], {"units": "ppmv"}),
    }
    batch = read(write_netcdf(tmp_path, {k: PLACE[k] for k in ("latitude", "longitude")} | sonde))
    assert grid(batch, "vmr_ppmv")[0].tolist() == [5, 7]
    assert rejected(batch) == {"repeated level, averaged with its twin": 1}
    assert batch.table["time"].to_numpy()[0] == np.datetime64("2008-03-19T13:00")


def test_a_cf_file_needs_no_mapping(tmp_path):
    stated = {"units": "1", "standard_name": "mole_fraction_of_water_vapor_in_air"}
    water = {"x": (LEVEL, [[4e-6, 5e-6, 6e-6]], stated)}
    batch = read(write_netcdf(tmp_path, PLACE | ALTITUDE | water, {}))
    np.testing.assert_allclose(grid(batch, "vmr_ppmv")[0], [4, 5, 6])
    assert any("no screening" in warning for warning in batch.warnings)


def test_an_asc_file_may_lack_its_last_line_end_but_no_digit(tmp_path):
    header = {"name": "ace.ss1", "date": "2004-03-01 10:20:08.29+00", "latitude": 1, "longitude": 2}
    text = "".join(f"{key:<14}| {value}\n" for key, value in header.items())
    text += "\n z T P (atm) H2O H2O_err\n 18.5 210 0.07 4e-06 1e-07\n 19.5 210 0.06 5e-06 1e-07"
    np.testing.assert_allclose(grid(read(write(tmp_path, text, "ss1.asc")), "vmr_ppmv")[0], [4, 5])
    with pytest.raises(FileError, match="truncated"):
        read(write(tmp_path, text[:-1], "ss1.asc"))


def test_minus_9_99_is_no_anomaly(tmp_path):
    path = write(tmp_path, "time,value\n2008-01,0.3\n2008-02,-9.99\n2008-03,-0.2\n", "series.csv")
    with pytest.warns(UserWarning, match="-9.99|left out"):
        assert read_series(path)["value"].tolist() == [0.3, -0.2]


def test_proxies_in_one_column_keep_their_names(tmp_path):
    path = write(tmp_path, "name,month,value\nmei,2008-01,1\nf107,2008-02,70\n", "proxies.csv")
    assert read_proxies(path)[["name", "value"]].to_numpy().tolist() == [["f107", 70], ["mei", 1]]


def test_mgii_may_have_tabs(tmp_path):
    path = write(tmp_path, "; Mg II\n2008.0014\t1\t1\t0.1503\t0.0002\t17\n", "composite.dat")
    assert read_proxies(path)[["name", "value"]].to_numpy().tolist() == [["mgii", 0.1503]]


def test_months_are_counted_in_any_calendar():
    assert decode_cf_time([13], "months since 1984-01", "360_day")[0] == np.datetime64("1985-02")

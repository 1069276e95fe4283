import gzip
import re

import numpy as np
import pandas as pd
import pytest

from samples_satellites import grid, rejected
from samples_text import PLAIN_CSV, read, write
from support import reference
from wvdb.ingest.containers.level_rows import REPEATED_LEVEL
from wvdb.model.errors import FileError

HEADER = "time,latitude,longitude,pressure_hpa,vmr_ppmv"


def at_one_place(folder, *rows, header=HEADER):
    return read(write(folder, header + "".join(f"\n2008-01-01T12:00,1,2,{row}" for row in rows)))


def test_the_lauder_flights_equal_what_pandas_reads():
    path = reference("cases/lauder_fph_profiles.csv")
    batch, rows = read(path), pd.read_csv(path)
    assert batch.table.num_rows == 197
    assert not batch.rejections
    assert not batch.warnings
    vmr = grid(batch, "vmr_ppmv")
    np.testing.assert_array_equal(vmr[~np.isnan(vmr)], rows["vmr_ppmv"])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: "Flights,,\n,,\n" + text.replace("altitude_km", "Altitude (km)"),
        lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)T(\S{8})Z", r"\3/\2/\1 \4", text),
        lambda text: re.sub(r"T(\S{8})Z", r",\1", text).replace("time,", "Date,Time,"),
    ],
)
def test_however_it_is_saved_the_profiles_are_the_same(tmp_path, save):
    expected = read(write(tmp_path, PLAIN_CSV)).table
    assert expected["station"].to_pylist() == ["Lauder", "Zürich"]
    assert read(write(tmp_path, save(PLAIN_CSV))).table == expected


def test_repeated_levels_are_averaged_counted_and_named(tmp_path):
    batch = at_one_place(tmp_path, "181,4", "181,6", "164,3", "164,-999")
    assert grid(batch, "vmr_ppmv").tolist() == [[5, 3]]
    assert rejected(batch) == {REPEATED_LEVEL: 2}
    assert "line 3" in batch.warnings[0]


def test_a_profile_column_holds_a_drifting_balloon_together(tmp_path):
    rows = "".join(
        f"\n2008-01-01T{row}"
        for row in ("13:00,1.5,2,50,5,a", "12:00,1,2,100,4,a", "12:00,1,2,100,3,b")
    )
    batch = read(write(tmp_path, f"{HEADER},profile{rows}"))
    assert batch.table["vmr_ppmv"].to_pylist() == [[4, 5], [3]]
    assert batch.table["latitude"].to_pylist() == [1, 1]
    with pytest.raises(FileError, match="lines 3 and 2 name the same profile"):
        read(write(tmp_path, f"{HEADER},profile{rows.replace('01T13', '09T13')}"))


def test_total_columns_and_comments(tmp_path):
    text = (
        "# Synthetic\n# instrument: GOME\ntime,lat,lon,column_g_cm2\n"
        + "2008-01-01T12:00,1,2,3\n" * 2
    )
    batch = read(write(tmp_path, text))
    assert batch.table["column_g_cm2"].to_pylist() == [3, 3]
    assert (batch.synthetic, batch.instrument) == (True, "GOME")
    assert not read(write(tmp_path, "# not synthetic\n" + PLAIN_CSV)).synthetic


def test_missing_positions_are_counted_and_the_dateline_wraps(tmp_path):
    places = ["NaN,0", "-999,0", "0,179.9", "0,-179.9", "0,-230"]
    batch = read(write(tmp_path, HEADER + "".join(f"\n2008-01-01T12:00,{p},50,4" for p in places)))
    assert batch.table["longitude"].to_pylist() == [179.9, -179.9, 130]
    assert rejected(batch) == {"position missing or impossible": 2}


def test_doubts_are_told(tmp_path):
    text = f"{HEADER},vmr_err\n2008-01-01,1,2,50,4e-6,1\n"
    warnings = " ".join(read(write(tmp_path, text)).warnings)
    for doubt in ("00:00 UTC", "not read: vmr_err", "check the file's unit"):
        assert doubt in warnings


def test_contradictions_are_refused(tmp_path):
    with pytest.raises(FileError, match="gives pressure_hpa in 'Pa'"):
        read(write(tmp_path, f"{HEADER}\nUTC,deg,deg,Pa,ppmv\n2008-01-01,1,2,50,4\n"))
    with pytest.raises(FileError, match="line 3 has the station 'B'"):
        at_one_place(tmp_path, "100,4,A", "50,4,B", header=f"{HEADER},station")


def test_padding_cannot_blow_up_a_small_file(tmp_path):
    long = "".join(f"\n2008-01-01T12:00,0,0,{n / 10},4" for n in range(1, 4000))
    short = "".join(f"\n2008-01-01T12:00,1,{n / 100},50,4" for n in range(4000))
    with pytest.raises(FileError, match="mostly short profiles"):
        read(write(tmp_path, HEADER + long + short))


def test_a_station_in_capitals_is_the_same_station(tmp_path):
    batch = at_one_place(
        tmp_path, "90,4,HILO", "80,4,Hilo", "70,4,Hilo", header=f"{HEADER},station"
    )
    assert batch.table["station"].to_pylist() == ["Hilo"]
    assert "'HILO' is taken as 'Hilo'" in batch.warnings[0]

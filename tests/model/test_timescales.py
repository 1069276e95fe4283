import cftime
import numpy as np
import pytest

from wvdb.model.timescales import calendar_to_utc, decode_cf_time, tai93_to_utc
from wvdb.model.units import UnitError


def elapsed_since_1993(text):
    return (np.datetime64(text) - np.datetime64("1993-01-01")) / np.timedelta64(1, "s")


@pytest.mark.parametrize(
    ("utc", "leap_seconds"),
    [
        ("1993-06-30T23:59:59", 0),
        ("1999-01-01", 5),
        ("2009-05-01", 7),
        ("2016-12-31T23:59:59", 9),
        ("2017-01-01", 10),
        ("2017-08-01", 10),
    ],
)
def test_tai93_runs_ahead_by_the_leap_seconds(utc, leap_seconds):
    assert tai93_to_utc(elapsed_since_1993(utc) + leap_seconds) == np.datetime64(utc)


def test_a_leap_second_stays_in_its_day():
    inside = elapsed_since_1993("2017-01-01") + 9.5
    assert tai93_to_utc(inside) == np.datetime64("2016-12-31T23:59:59.5")


@pytest.mark.parametrize(
    ("value", "units", "calendar"),
    [
        (1036429, "hours since 1900-01-01 00:00:00.0", "gregorian"),
        (14700.25, "days since 1970-1-1 0:0:0", "standard"),
        (12.5, "seconds since 2017-07-11T22:50:42.093Z", "standard"),
        (90, "minutes since 2000-01-01 00:00:00 -06:00", "standard"),
        (17522904, "hours since 1-1-1 00:00:0.0", "standard"),
        (17522904, "hours since 1-1-1 00:00:0.0", "proleptic_gregorian"),
        (190000, "days since 1500-03-01", "standard"),
    ],
)
def test_cf_times_equal_cftime(value, units, calendar):
    expected = np.datetime64(cftime.num2date(value, units, calendar).isoformat())
    assert decode_cf_time([value], units, calendar)[0] == expected


@pytest.mark.parametrize(
    ("value", "units", "expected"),
    [
        (2451545.0, "julian days", "2000-01-01T12:00"),
        (2451544.5 + 1 / 48, "julian days", "2000-01-01T00:30"),
        (42003 + 1 / 48 - 1e-11, "days since 1900-01-01", "2015-01-01T00:30"),
        (13.5, "months since 1984-01", "1985-02-15"),
        (1.5, "MJD2K", "2000-01-02T12:00"),
    ],
)
def test_other_counts_and_float_jitter(value, units, expected):
    assert decode_cf_time([value], units)[0] == np.datetime64(expected)


def test_missing_and_absurd_counts_are_unknown():
    assert np.isnat(decode_cf_time([np.nan, 9.97e36, -np.inf], "days since 2000-01-01")).all()
    assert np.isnat(tai93_to_utc([np.nan])).all()


@pytest.mark.parametrize(
    ("units", "calendar", "cause"),
    [
        ("days", None, "not understood"),
        ("days since 2000-01-01 00:00 MST", None, "not understood"),
        ("days since 2001-02-29", None, "no real date"),
        ("years since 2000-01-01", None, "no fixed length"),
        ("days since 2000-01-01", "360_day", "360_day"),
    ],
)
def test_unclear_time_units_are_refused(units, calendar, cause):
    with pytest.raises(UnitError, match=cause):
        decode_cf_time([0], units, calendar)


def test_calendar_fields():
    times = calendar_to_utc([2004, 2003, -999, 2004], [2, 2, 1, 13], 29, 86460)
    assert times[0] == np.datetime64("2004-03-01T00:01")
    assert np.isnat(times[1:]).all()

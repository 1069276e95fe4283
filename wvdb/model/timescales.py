"""Times as files count them, turned into UTC."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wvdb.model.physics import Floats
from wvdb.model.units import UnitError

Times = NDArray[np.datetime64]

#: The days that began just after a leap second, since 1993 (IERS Bulletin C).
LEAP_SECOND_DAYS = np.array(
    [
        *("1993-07-01", "1994-07-01", "1996-01-01", "1997-07-01", "1999-01-01"),
        *("2006-01-01", "2009-01-01", "2012-07-01", "2015-07-01", "2017-01-01"),
    ],
    dtype="datetime64[us]",
)

_TAI93_EPOCH = np.datetime64("1993-01-01", "us")
_SECONDS_PER = {
    "days|day|d": 86400.0,
    "hours|hour|hrs|hr|h": 3600.0,
    "minutes|minute|mins|min": 60.0,
    "seconds|second|secs|sec|s": 1.0,
    "milliseconds|millisecond|msec|ms": 1e-3,
    "microseconds|microsecond|us": 1e-6,
    "nanoseconds|nanosecond|ns": 1e-9,
}
#: Day counts that have a name, and their value at 2000-01-01 00:00.
_NAMED_DAY_COUNTS = {
    "julian days|julian date|jd": 2451544.5,
    "modified julian date|mjd": 51544.0,
    "mjd2000|mjd2k": 0.0,
}
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_SINCE = re.compile(
    r"(?P<step>[a-z]+) +since +(?P<year>\d{1,4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?"
    r"(?:[t ] *(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:z|utc?|gmt|0?0:00)?"
    r" *(?:(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?"
)
_REMEDY = "Give times in a unit such as 'seconds since 2000-01-01 00:00:00'."


def add_seconds(origin: np.datetime64 | Times, seconds: ArrayLike) -> Times:
    """Return origin + seconds, to the microsecond; NaT where the count is unknown or absurd."""
    counted: Floats = np.ma.filled(np.ma.asarray(seconds, dtype=float), np.nan)
    known = np.abs(counted) < 1e12
    microseconds = np.rint(np.where(known, counted, 0.0) * 1e6).astype("timedelta64[us]")
    return np.where(known, origin + microseconds, np.datetime64("NaT", "us"))


def calendar_to_utc(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, seconds: ArrayLike = 0.0
) -> Times:
    """Return the times of calendar fields; NaT for a date that does not exist.

    The seconds count from the day's start and may run into the next day.
    """
    fields = np.array(np.broadcast_arrays(year, month, day), dtype=float)
    whole = ((fields >= 1) & (fields < 10000) & (fields == np.floor(fields))).all(axis=0)
    years, months, days = np.where(whole, fields, 1).astype(np.int64)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    exists = whole & (months <= 12) & (dates.astype("datetime64[M]") == first)
    return add_seconds(dates, np.where(exists, seconds, np.nan))


def tai93_to_utc(seconds: ArrayLike) -> Times:
    """Return UTC for seconds since 1993-01-01 that include leap seconds, as HDF-EOS counts them.

    A time within a leap second, 23:59:60, is given as 23:59:59 of the same day.
    """
    elapsed = add_seconds(_TAI93_EPOCH, seconds)
    second = np.timedelta64(1, "s")
    leap_starts = LEAP_SECOND_DAYS + np.arange(len(LEAP_SECOND_DAYS)) * second
    return elapsed - np.searchsorted(leap_starts, elapsed, side="right") * second


def decode_cf_time(values: ArrayLike, units: str | None, calendar: str | None = None) -> Times:
    """Return UTC for counts such as "days since 1950-01-01" or "julian days"; NaN gives NaT.

    Counts of minutes, hours or days are rounded to the millisecond, since floating point would
    leave 00:30 as 00:29:59.999999. Months are calendar months. Raises `UnitError`.
    """
    counts: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    text, calendar = (units or "").strip().lower(), (calendar or "standard").strip().lower()
    # A month is the same month in every calendar.
    if calendar not in _CALENDARS and not text.startswith("month"):
        cause = f"the calendar {calendar!r} does not count real days"
        raise UnitError(cause, "Convert the times to the standard calendar.")
    for names, at_2000 in _NAMED_DAY_COUNTS.items():
        if text in names.split("|"):
            return decode_cf_time(counts - at_2000, "days since 2000-01-01")
    if (parts := _SINCE.fullmatch(text)) is None:
        cause = f"the time unit {units!r} is not understood" if text else "the time has no unit"
        raise UnitError(cause, _REMEDY)
    origin = _origin(parts, calendar)
    if parts["step"] in ("month", "months"):
        return _add_months(origin, counts)
    for names, step in _SECONDS_PER.items():
        if parts["step"] in names.split("|"):
            with np.errstate(over="ignore", invalid="ignore"):
                seconds = np.round(counts * step, 3) if step > 1 else counts * step
            return add_seconds(origin, seconds)
    raise UnitError(f"the time unit {units!r} has no fixed length", _REMEDY)


def _origin(parts: re.Match[str], calendar: str) -> Times:
    year, month, day = int(parts["year"]), int(parts["month"]), int(parts["day"] or 1)
    hour, minute, second, zone_hours, zone_minutes = (
        float(parts[name] or 0)
        for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    zone_s = (zone_hours * 3600 + zone_minutes * 60) * (-1 if parts["sign"] == "-" else 1)
    seconds = hour * 3600 + minute * 60 + second - zone_s
    if calendar != "proleptic_gregorian" and (year, month, day) < (1582, 10, 15):
        # The standard calendar is Julian before then, as in "hours since 1-1-1".
        march_year = year - (month <= 2)
        seconds += (march_year // 100 - march_year // 400 - 2) * 86400
    origin = calendar_to_utc(year, month, day, seconds)
    if np.isnat(origin):
        raise UnitError(f"the time unit {parts.string!r} names no real date", _REMEDY)
    return origin


def _add_months(origin: Times, months: Floats) -> Times:
    known = np.abs(months) < 1e5
    whole = np.floor(np.where(known, months, 0.0))
    first = origin.astype("datetime64[M]")
    month = first + whole.astype("timedelta64[M]")
    length_s = ((month + np.timedelta64(1, "M")).astype("datetime64[s]") - month).astype(float)
    start = month + (origin - first)
    return add_seconds(start, np.where(known, np.round((months - whole) * length_s, 3), np.nan))

"""Calendar months, written "YYYY-MM", by which the tables are partitioned."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache

#: Stored times lie within 1900-2200, so no reach needs to be longer than this.
LONGEST_REACH_HOURS = 300 * 366 * 24.0


@cache
def month_bounds(month: str) -> tuple[datetime, datetime]:
    """Return the month's first instant and that of the next month."""
    year, number = int(month[:4]), int(month[5:])
    return datetime(year, number, 1), datetime(year + number // 12, number % 12 + 1, 1)


def months_near(month: str, hours: float, candidates: Iterable[str]) -> list[str]:
    """Return the candidates that have an instant within `hours` of an instant of `month`."""
    start, stop = month_bounds(month)
    reach = timedelta(hours=min(hours, 2 * LONGEST_REACH_HOURS))
    first = f"{start - reach:%Y-%m}"
    last = f"{stop + reach - timedelta(microseconds=1):%Y-%m}"
    return sorted(other for other in candidates if first <= other <= last)

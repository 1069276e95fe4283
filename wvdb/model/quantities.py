"""Limits written with their unit, such as "6h", "500 km" and "2GB"."""

import math
import re

from wvdb.model.errors import WvdbError

_QUANTITY = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]+)\s*", re.IGNORECASE)

_HOURS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
_KILOMETRES = {"m": 1e-3, "km": 1.0}
_BYTES = {"mb": 1e6, "gb": 1e9, "tb": 1e12, "mib": 2.0**20, "gib": 2.0**30, "tib": 2.0**40}


def _parse(text: object, factors: dict[str, float], what: str, examples: str) -> float:
    match = _QUANTITY.fullmatch(str(text))
    if not match or match[2].lower() not in factors or not math.isfinite(float(match[1])):
        raise WvdbError(
            f"{text!r} is not a {what}. Give a number of zero or more and a unit: {examples}."
        )
    return float(match[1]) * factors[match[2].lower()]


def parse_hours(text: object) -> float:
    """Return a time span in hours, from text with a unit or from a timedelta."""
    if hasattr(text, "total_seconds"):
        text = f"{text.total_seconds()}s"
    return _parse(text, _HOURS, "time span", "90min, 6h or 2d")


def parse_kilometres(text: object) -> float:
    """Return a distance in kilometres."""
    return _parse(text, _KILOMETRES, "distance", "500km or 800m")


def parse_bytes(text: object) -> int:
    """Return an amount of memory in bytes."""
    return int(_parse(text, _BYTES, "memory size", "500MB or 4GB"))

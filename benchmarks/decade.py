"""Ten years against one: time, memory, a memory limit, and adding one day."""

import tempfile
from pathlib import Path

import wvdb
from measure import report, run_wvdb
from missions import add_mission, days

LIMITS = ("--max-time", "6h", "--max-distance", "100km")
FINGERPRINT = """
    SELECT count(*), sum(hash(profile_a, profile_b, distance_km, level_index, a, b))::VARCHAR
    FROM differences WHERE collocation = $name"""


def collocate_and_compare(warehouse: wvdb.Warehouse, name: str, *options: str) -> tuple:
    place = ("-w", warehouse.path, *options)
    collocation = run_wvdb("collocate", "a", "b", "--name", name, *LIMITS, *place)
    return collocation, run_wvdb("compare", name, *place)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        year, decade = (wvdb.Warehouse(Path(name, folder)) for folder in ("year", "decade"))
        for mission in "ab":
            add_mission(year, mission, days("2005-01-01", 365))
            add_mission(decade, mission, days("2005-01-01", 3650))
        one, ten = collocate_and_compare(year, "c"), collocate_and_compare(decade, "c")
        for step, short, long in zip(("Collocate", "Compare"), one, ten, strict=True):
            ratio = long.seconds / short.seconds
            report(
                f"{step} ten years (5.5 x 12.8 million profiles), 6 h and 100 km",
                f"{long.seconds:.1f} s, {ratio:.1f} times one year; {long.peak_mb:,.0f} MB",
                "at most 12 times, under 4 GB",
                ratio <= 12 and long.peak_mb < 4000,
            )
        add_one_day(decade)
        limit_memory(wvdb.Warehouse(Path(name, "quarter")))


def add_one_day(decade: wvdb.Warehouse) -> None:
    for mission in "ab":
        add_mission(decade, mission, days("2014-12-30", 1))
    seconds = run_wvdb("update", "-w", decade.path).seconds
    full = sum(run.seconds for run in collocate_and_compare(decade, "full"))
    updated, anew = (decade.sql(FINGERPRINT, {"name": name}) for name in ("c", "full"))
    report(
        "Update pairs and differences after adding a day to ten years",
        f"{seconds:.2f} s, {seconds / full:.1%} of a full run's {full:.0f} s; "
        f"{'the same' if updated.equals(anew) else 'OTHER'} rows",
        "under 5 %, the same rows",
        seconds / full < 0.05 and updated.equals(anew),
    )


def limit_memory(quarter: wvdb.Warehouse) -> None:
    for mission in "ab":
        add_mission(quarter, mission, days("2005-01-01", 90))
    wide = ("--max-time", "12h", "--max-distance", "500km", "-w", quarter.path)
    peaks = []
    for name, options in (("free", ()), ("held", ("--memory-limit", "400MB"))):
        collocation = run_wvdb("collocate", "a", "b", "--name", name, *wide, *options)
        comparison = run_wvdb("compare", name, "-w", quarter.path, *options)
        peaks.append(max(collocation.peak_mb, comparison.peak_mb))
    free, held = (quarter.sql(FINGERPRINT, {"name": name}) for name in ("free", "held"))
    report(
        "Collocate and compare three months at 12 h and 500 km with `--memory-limit 400MB`",
        f"peak {peaks[1]:,.0f} MB; without the limit {peaks[0]:,.0f} MB",
        "under the limit, the same rows",
        peaks[1] < 400 and free.equals(held),
    )


if __name__ == "__main__":
    main()

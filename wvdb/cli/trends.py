"""`wvdb trend`, `climatology`, `band-means` and `tape-recorder`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wvdb.cli.common import Format, FormatOption, WarehouseOption, open_warehouse
from wvdb.cli.selection import (
    DATA,
    LATITUDES,
    PAIR_LIMITS,
    REGRESSION,
    Option,
    numbers,
    with_options,
    words,
)
from wvdb.cli.validation import print_result

if TYPE_CHECKING:
    import pandas as pd

commands = typer.Typer()

Dataset = Annotated[str, typer.Argument(help="A dataset.")]

_OUT = Option(Path, "FILE.nc", "Write the grid as CF netCDF.")
_CELLS = {
    "lat_step": Option(float, "5", "The cells' size in latitude."),
    "lon_step": Option(float, "5", "The cells' size in longitude."),
}
_MIN_YEARS = Option(int, "2", "The years that a calendar month needs for anomalies.")
#: Columns that only csv and json show, to keep a table within a wide terminal.
_DETAIL = {
    *("latitude_south", "latitude_north", "trend_error_percent_per_decade", "p_value"),
    *("significant_fdr", "annual_amplitude", "annual_amplitude_percent", "month_of_maximum"),
    *("residual_std", "years_to_detect"),
}


def _lags(text: str) -> dict[str, int]:
    return {name: int(months) for name, months in (word.split("=") for word in words(text))}


def _print(frame: "pd.DataFrame", form: Format) -> None:
    print_result(frame, form, _DETAIL, "There are no data in this selection.")
    if form is Format.table and len(frame) and frame.attrs["unit"] != "1":
        print(f"Amounts are in {frame.attrs['unit']}.")


@commands.command()
@with_options(
    series=Option(Path, "FILE.csv", "Fit a file with time, value and perhaps error."),
    zonal_means=Option(list[str], "PATH", "Fit GOZCARDS or SWOOSH: a file, folder or quoted glob."),
    collocation=Option(str, "NAME", "Fit A, B and smoothed B over the same pairs."),
    lat_step=Option(float, "5", "Bin width; without it, --latitudes or --station is one bin."),
    **LATITUDES,
    **DATA,
    proxies=Option(str, "qbo_10hpa,qbo_30hpa,mgii|none", "Stored proxies to fit.", words),
    lags=Option(str, "mei=3", "Months by which the response follows a proxy.", _lags),
    **REGRESSION,
    breaks=Option(str, "YYYY-MM,...", "Months in which the slope may change.", words),
    steps=Option(str, "YYYY-MM,...", "Months in which the level may jump.", words),
    min_months=Option(int, "24", "The months with data that a fit needs."),
    detect_percent=Option(float, "PERCENT", "The trend per decade for years_to_detect."),
    **PAIR_LIMITS,
    date_order=Option(str, "dmy|mdy", "How the series writes ambiguous dates."),
    out=_OUT,
)
def trend(
    dataset: Annotated[str | None, typer.Argument(help="A dataset.")] = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Fit trends to monthly zonal means, or to a series."""
    _print(open_warehouse(warehouse).trend(dataset, **options), form)


@commands.command()
@with_options(**_CELLS, **DATA, min_years=_MIN_YEARS, out=_OUT)
def climatology(
    dataset: Dataset,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Give monthly means on a latitude-longitude grid."""
    from wvdb.analysis.climatology import climatology_rows

    grid = open_warehouse(warehouse).climatology(dataset, **options)
    if "out" in options and form is Format.table:
        print(f"Wrote {options['out']}.", file=sys.stderr)
    else:
        _print(climatology_rows(grid), form)


@commands.command()
@with_options(
    bands=Option(str, "-90,-30,30,90", "The bands' edges.", numbers),
    **_CELLS,
    **DATA,
    min_years=_MIN_YEARS,
)
def band_means(
    dataset: Dataset,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Give area-weighted monthly band means and their anomalies."""
    _print(open_warehouse(warehouse).band_means(dataset, **options), form)


@commands.command()
@with_options(**LATITUDES, **_CELLS, **DATA)
def tape_recorder(
    dataset: Dataset,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Give tropical monthly means less each level's mean."""
    _print(open_warehouse(warehouse).tape_recorder(dataset, **options), form)

"""`wvdb bias`, `bias-by-limit`, `precision`, `running-means`, `drift` and `change-point`."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wvdb.cli.common import Format, FormatOption, WarehouseOption, open_warehouse
from wvdb.cli.printing import print_frame
from wvdb.cli.selection import PAIRS, REGRESSION, Option, flag, with_options, words

if TYPE_CHECKING:
    import pandas as pd

commands = typer.Typer()

Name = Annotated[str, typer.Argument(help="A collocation that has been compared.")]

_COVERAGE_HINT = " B may cover too little of A's kernels: try --min-coverage or --unsmoothed."
_SHOW_SQL = flag("--show-sql", "Print the SQL behind the result instead.")
_QUICK = flag("--quick", "Only the count, mean, scatter and naive standard error.")
_SERIES = {
    "proxies": Option(str, "NAME,NAME", "Fit these proxies too; by default none.", words),
    "min_overlap": Option(int, "36", "The months from first to last that a fit needs."),
    "min_pairs": Option(int, "1", "The pairs that a month needs."),
}
#: Columns that only csv and json show, to keep a table within a wide terminal.
_DETAIL = {
    *("latitude", "latitude_south", "latitude_north", "n_a", "n_b", "p16_percent", "p84_percent"),
    *("expected_std_percent", "mean_a", "std_a", "mean_b", "std_b", "first_month", "last_month"),
    *("centre_time", "bias_at_centre_percent", "significant_fdr"),
}


def print_result(frame: "pd.DataFrame", form: Format, detail: Collection[str], empty: str) -> None:
    """Print a statistic, for people without the `detail` columns and with dates for times."""
    if form is Format.table:
        frame = frame.assign(**{k: v.dt.date for k, v in frame.select_dtypes("datetime").items()})
    print_frame(frame, form, brief=[name for name in frame if name not in detail])
    if frame.empty:
        print(empty, file=sys.stderr)


def _run(method: str, name: str, path: Path | None, form: Format, options: dict[str, Any]) -> None:
    show_sql = options.pop("show_sql", False)
    frame = getattr(open_warehouse(path), method)(name, **options)
    if show_sql:
        print(frame.attrs["sql"])
    else:
        empty = f"No pairs of {name!r} give a result in this selection."
        print_result(frame, form, _DETAIL, empty + _COVERAGE_HINT * bool(frame.attrs["smoothed"]))


@commands.command()
@with_options(**PAIRS, quick=_QUICK, show_sql=_SHOW_SQL)
def bias(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Give the mean difference A - B in percent, by level."""
    _run("bias", name, warehouse, form, options)


def _limit_values(text: str) -> list[float | str]:
    return [word if word[-1:].isalpha() else float(word) for word in words(text)]


@commands.command()
@with_options(
    limit=Option(str, "distance|time|pv", "The limit to vary."),
    values=Option(str, "100km,200km", "By default five steps.", _limit_values),
    **PAIRS,
    quick=_QUICK,
    show_sql=_SHOW_SQL,
)
def bias_by_limit(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Give the bias within ever wider collocation limits."""
    _run("bias_by_limit", name, warehouse, form, options)


@commands.command()
@with_options(
    **{name: option for name, option in PAIRS.items() if name not in ("smoothed", "both")},
    show_sql=_SHOW_SQL,
)
def precision(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Give the precision shown by a dataset's pairs with itself."""
    _run("precision", name, warehouse, form, options)


@commands.command()
@with_options(
    days=Option(int, "30", "The window's length."),
    min_pairs=Option(int, "2", "The pairs that a window needs."),
    **PAIRS,
    show_sql=_SHOW_SQL,
)
def running_means(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Give 30-day running means of the differences."""
    _run("running_means", name, warehouse, form, options)


@commands.command()
@with_options(
    **PAIRS,
    **REGRESSION,
    **_SERIES,
    min_months=Option(int, "18", "The months with pairs that a fit needs."),
    show_sql=_SHOW_SQL,
)
def drift(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Give the drift of A against B in percent per decade."""
    _run("drift", name, warehouse, form, options)


@commands.command()
@with_options(
    kind=Option(str, "slope|step", "A change of drift, or a jump."),
    false_alarm_rate=Option(float, "0.05", "The level of the test."),
    **PAIRS,
    harmonics=REGRESSION["harmonics"],
    **_SERIES,
    show_sql=_SHOW_SQL,
)
def change_point(
    name: Name, warehouse: WarehouseOption = None, form: FormatOption = Format.table, **options: Any
) -> None:
    """Test the differences for one change, and date it."""
    _run("change_point", name, warehouse, form, options)

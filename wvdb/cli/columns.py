"""`wvdb columns ...` and `wvdb correlation`."""

from typing import Annotated, Any

import typer

from wvdb.cli.common import Format, FormatOption, WarehouseOption, open_warehouse
from wvdb.cli.printing import print_frame
from wvdb.cli.selection import PAIRS, PERIOD, Option, flag, with_options
from wvdb.cli.validation import print_result

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Make, average and validate total columns.")
commands.add_typer(group, name="columns")

_SHOW_SQL = {"show_sql": flag("--show-sql", "Print the SQL behind the result instead.")}
_SELECTION = {
    "start": PERIOD["start"],
    "end": PERIOD["end"],
    "exclude": Option(
        list[str], "REGION", "sahara, australia or SOUTH,NORTH,WEST,EAST; may be repeated."
    ),
    **_SHOW_SQL,
}
_MEANS = {
    "weighted": Option(
        bool,
        None,
        "By 1/error^2; by default, if there are errors.",
        flags=("--weighted/--unweighted",),
    ),
    "min_count": Option(int, "1", "The columns that a mean needs."),
    **_SELECTION,
}
_MAP = {"step": Option(float, "1", "The cells' width in degrees."), **_MEANS}
_ZONAL = {"step": Option(float, "5", "The bands' width in degrees."), **_MEANS}
#: Columns that only csv and json show, to keep a table within a wide terminal.
_DETAIL = {"latitude_south", "latitude_north", "intercept_error_g_cm2", "slope_through_origin"}


@group.command()
@with_options(
    ground_km=Option(float, "0.05", "A value at or below this altitude is at the ground."),
    ground_hpa=Option(float, "HPA", "So is one at this pressure or more."),
    store=flag("--store", "Write the totals into the profiles that have no column."),
    replace=flag("--replace", "With --store, drop the columns that they had."),
)
def integrate(
    dataset: Annotated[str, typer.Argument(help="A dataset of profiles.")],
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Integrate profiles, and tell total from partial columns."""
    frame = open_warehouse(warehouse).integrate_columns(dataset, **options)
    print_frame(frame, form, brief=[name for name in frame if name != "profile_id"])


def _add(
    app: typer.Typer, command: str, method: str, of: str, summary: str, **options: Option
) -> None:
    """Add a command that prints what its twin method returns for a dataset or collocation."""

    @app.command(command, help=summary)
    @with_options(**options)
    def run(
        name: Annotated[str, typer.Argument(metavar=of)],
        warehouse: WarehouseOption = None,
        form: FormatOption = Format.table,
        **given: Any,
    ) -> None:
        show_sql = given.pop("show_sql", False)
        frame = getattr(open_warehouse(warehouse), method)(name, **given)
        if show_sql:
            print(frame.attrs["sql"])
        else:
            print_result(frame, form, _DETAIL, f"Nothing of {name!r} is in this selection.")


_add(group, "map", "column_map", "DATASET", "Give monthly mean columns on a grid.", **_MAP)
_add(group, "zonal", "column_zonal_means", "DATASET", "Give monthly zonal mean columns.", **_ZONAL)
_add(
    group,
    "difference-map",
    "column_difference_map",
    "COLLOCATION",
    "Give the monthly mean of A - B on a grid.",
    **_MAP,
)
_add(
    group,
    "difference-zonal",
    "column_difference_zonal_means",
    "COLLOCATION",
    "Give the monthly mean of A - B by latitude.",
    **_ZONAL,
)
_add(
    group,
    "regression",
    "column_regression",
    "COLLOCATION",
    "Fit A on B, and give Pearson's r with its 95 % interval.",
    by=Option(str, "month|all", "Which pairs share a line; by default each month's."),
    **_SELECTION,
)
_add(
    group,
    "daily",
    "column_daily_differences",
    "COLLOCATION",
    "Give each day's mean and standard deviation of A - B.",
    **_SELECTION,
)
_add(
    group,
    "scatter",
    "column_scatter",
    "COLLOCATION",
    "Count the pairs in bins of B and A.",
    step=Option(float, "0.1", "The bins' width in g/cm2."),
    **_SELECTION,
)
_add(
    commands,
    "correlation",
    "correlation",
    "COLLOCATION",
    "Give Pearson's r between A and B, by level.",
    **PAIRS,
    **_SHOW_SQL,
)

"""`wvdb columns ...` and `wvdb correlation`."""

from typing import Annotated

import typer

from wvdb.cli.common import Format, FormatOption, WarehouseOption, open_warehouse
from wvdb.cli.printing import print_frame

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Make, average and validate total columns.")
commands.add_typer(group, name="columns")

Dataset = Annotated[str, typer.Argument(help="A dataset.")]
Name = Annotated[str, typer.Argument(help="A collocation of two datasets with total columns.")]
Start = Annotated[str | None, typer.Option(metavar="YYYY-MM", help="The first month or day.")]
End = Annotated[str | None, typer.Option(metavar="YYYY-MM", help="The last month or day.")]
Exclude = Annotated[
    list[str] | None,
    typer.Option(metavar="REGION", help="sahara, australia or SOUTH,NORTH,WEST,EAST; repeatable."),
]
Weighted = Annotated[
    bool | None,
    typer.Option("--weighted/--unweighted", help="By 1/error^2; by default, if there are errors."),
]
MinCount = Annotated[int, typer.Option(metavar="N", help="Leave out cells with fewer columns.")]


@group.command()
def integrate(
    dataset: Dataset,
    ground_km: Annotated[
        float, typer.Option(metavar="KM", help="A value this low means the ground is reached.")
    ] = 0.05,
    ground_hpa: Annotated[
        float | None, typer.Option(metavar="HPA", help="So does one at this pressure or more.")
    ] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Write the totals into profiles that have no column.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="With --store, drop the columns that they had.")
    ] = False,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Integrate profiles, and tell total from partial columns."""
    frame = open_warehouse(warehouse).integrate_columns(
        dataset, ground_km=ground_km, ground_hpa=ground_hpa, store=store, replace=replace
    )
    print_frame(frame, form, brief=[name for name in frame if name != "profile_id"])


def _add_means(command: str, method: str, of: str, default_step: float, summary: str) -> None:
    """Add one of the four commands that average by month and place, which share their options."""

    @group.command(command, help=summary)
    def means(
        name: Annotated[str, typer.Argument(metavar=of)],
        step: Annotated[float, typer.Option(metavar="DEGREES")] = default_step,
        weighted: Weighted = None,
        min_count: MinCount = 1,
        start: Start = None,
        end: End = None,
        exclude: Exclude = None,
        warehouse: WarehouseOption = None,
        form: FormatOption = Format.table,
    ) -> None:
        frame = getattr(open_warehouse(warehouse), method)(
            name,
            step=step,
            weighted=weighted,
            min_count=min_count,
            start=start,
            end=end,
            exclude=exclude or (),
        )
        print_frame(frame, form)


_add_means("map", "column_map", "DATASET", 1.0, "Monthly mean columns on a grid.")
_add_means("zonal", "column_zonal_means", "DATASET", 5.0, "Monthly mean columns by latitude.")
_add_means(
    "difference-map", "column_difference_map", "COLLOCATION", 1.0, "Monthly mean A - B on a grid."
)
_add_means(
    "difference-zonal",
    "column_difference_zonal_means",
    "COLLOCATION",
    5.0,
    "Monthly mean A - B by latitude.",
)


@group.command()
def regression(
    name: Name,
    by: Annotated[
        str, typer.Option(metavar="month|all", help="Which pairs share a line.")
    ] = "month",
    start: Start = None,
    end: End = None,
    exclude: Exclude = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """The line of A on B, and Pearson's r with its 95 % interval."""
    frame = open_warehouse(warehouse).column_regression(
        name, by=by, start=start, end=end, exclude=exclude or ()
    )
    brief = ["month", "n", "slope", "slope_error", "intercept_g_cm2", "r", "r_low", "r_high"]
    print_frame(frame, form, brief=brief)


@group.command()
def daily(
    name: Name,
    start: Start = None,
    end: End = None,
    exclude: Exclude = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Each day's mean and standard deviation of A - B."""
    frame = open_warehouse(warehouse).column_daily_differences(
        name, start=start, end=end, exclude=exclude or ()
    )
    print_frame(frame, form)


@group.command()
def scatter(
    name: Name,
    step: Annotated[float, typer.Option(metavar="G_CM2", help="The width of a bin.")] = 0.1,
    start: Start = None,
    end: End = None,
    exclude: Exclude = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """The number of pairs in bins of B and A."""
    frame = open_warehouse(warehouse).column_scatter(
        name, step=step, start=start, end=end, exclude=exclude or ()
    )
    print_frame(frame, form)

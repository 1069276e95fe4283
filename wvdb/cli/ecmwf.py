"""`wvdb ecmwf attach` and `wvdb ecmwf sample`."""

from pathlib import Path
from typing import Annotated

import typer

from wvdb.cli.common import Format, FormatOption, WarehouseOption, open_warehouse
from wvdb.cli.printing import print_record

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Use ERA5, ERA-Interim or operational fields.")
commands.add_typer(group, name="ecmwf")

Dataset = Annotated[str, typer.Argument(help="The dataset whose times and places are used.")]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="GRIB or netCDF files, or their folders.")
]
Method = Annotated[
    str, typer.Option(metavar="linear|nearest", help="In latitude, longitude and time.")
]
Theta = Annotated[float, typer.Option(metavar="K", help="The isentropic surface of the PV.")]
MaxGap = Annotated[
    str, typer.Option(metavar="TIME", help="Fields further apart than this are not bridged.")
]
TimeTolerance = Annotated[
    str, typer.Option(metavar="TIME", help="How far a field reaches where it has no neighbour.")
]
ModelLevels = Annotated[
    int | None, typer.Option(metavar="60|91|137", help="For netCDF that does not tell its model.")
]


@group.command()
def attach(
    dataset: Dataset,
    files: Files,
    method: Method = "linear",
    theta: Theta = 475.0,
    max_gap: MaxGap = "24h",
    time_tolerance: TimeTolerance = "30min",
    model_levels: ModelLevels = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Add modified PV, the tropopause, and missing p, T or altitude."""
    counts = open_warehouse(warehouse).attach_ecmwf(
        dataset,
        files,
        method=method,
        theta=theta,
        max_gap=max_gap,
        time_tolerance=time_tolerance,
        model_levels=model_levels,
    )
    print_record(counts.to_dict("records")[0], form)


@group.command()
def sample(
    at: Annotated[str, typer.Argument(metavar="DATASET", help="Whose times and places are used.")],
    files: Files,
    dataset: Annotated[str, typer.Option(metavar="NEW", help="The name of the ECMWF dataset.")],
    columns: Annotated[
        bool, typer.Option("--columns", help="Store total columns only, not profiles.")
    ] = False,
    pairs: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also pair the two datasets, one to one.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop an earlier sampling from other files.")
    ] = False,
    method: Method = "linear",
    theta: Theta = 475.0,
    max_gap: MaxGap = "24h",
    time_tolerance: TimeTolerance = "30min",
    model_levels: ModelLevels = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Make a dataset of ECMWF profiles or columns to compare with."""
    counts = open_warehouse(warehouse).sample_ecmwf(
        at,
        files,
        dataset,
        columns=columns,
        pairs=pairs,
        replace=replace,
        method=method,
        theta=theta,
        max_gap=max_gap,
        time_tolerance=time_tolerance,
        model_levels=model_levels,
    )
    print_record(counts.to_dict("records")[0], form)

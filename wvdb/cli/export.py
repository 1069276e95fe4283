"""`wvdb export`."""

from pathlib import Path
from typing import Annotated

import typer

from wvdb.cli.common import (
    Format,
    FormatOption,
    MemoryLimitOption,
    WarehouseOption,
    open_warehouse,
)
from wvdb.cli.printing import print_frame

commands = typer.Typer()


@commands.command()
def export(
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            help="The file; for a dataset also a new folder, with a file for each source.",
        ),
    ],
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write its profiles as HARP netCDF (.nc).")
    ] = None,
    pairs: Annotated[
        str | None, typer.Option(metavar="COLLOCATION", help="Write its pairs as HARP's CSV.")
    ] = None,
    query: Annotated[
        str | None,
        typer.Option(metavar="SQL", help="Write its result as .csv, .parquet or CF netCDF (.nc)."),
    ] = None,
    where: Annotated[
        str | None,
        typer.Option(metavar="SQL", help="With --dataset: a condition on the view profiles."),
    ] = None,
    merged: Annotated[
        bool,
        typer.Option("--merged", help="With --pairs: refer to datasets exported as single files."),
    ] = False,
    memory_limit: MemoryLimitOption = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Write a dataset, pairs or a query's result to a file.

    \b
    wvdb export --dataset mls --out mls.nc
    wvdb export --pairs mls_sondes --out pairs.csv
    wvdb export --query "FROM differences" --out differences.parquet
    """
    store = open_warehouse(warehouse, memory_limit=memory_limit)
    written = store.export(
        out, dataset=dataset, pairs=pairs, query=query, where=where, merged=merged
    )
    print_frame(written, form)

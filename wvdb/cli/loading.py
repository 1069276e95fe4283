"""`wvdb ingest`, `wvdb retrieve` and `wvdb proxies`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from wvdb.cli.common import (
    Format,
    FormatOption,
    SchedulerOption,
    WarehouseOption,
    WorkersOption,
    open_warehouse,
    parse_settings,
)
from wvdb.cli.printing import print_frame
from wvdb.model.errors import PartialFailure

if TYPE_CHECKING:
    import pandas as pd

commands = typer.Typer()
proxies = typer.Typer(no_args_is_help=True)
commands.add_typer(proxies, name="proxies", help="Store the proxies of the trend regression.")

PathsArgument = Annotated[
    list[str], typer.Argument(metavar="PATH...", help="Files, folders or patterns.")
]
DatasetOption = Annotated[str, typer.Option(metavar="NAME", help="The dataset to add to.")]
ReaderOption = Annotated[
    str | None, typer.Option(help="One of `wvdb readers`; by default found from the content.")
]
MappingOption = Annotated[
    str | None, typer.Option(metavar="FILE.toml", help="A mapping that describes the product.")
]
ScreeningOption = Annotated[str, typer.Option(metavar="producer|weigel2016|none")]
KernelSpaceOption = Annotated[
    str | None, typer.Option(metavar="linear|log", help="For kernels whose file does not say.")
]
LegOption = Annotated[
    str | None, typer.Option(metavar="ascent|descent|mean", help="The part of a balloon flight.")
]
NavigationOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="An aircraft's navigation file.")
]
DateOrderOption = Annotated[
    str | None, typer.Option(metavar="dmy|mdy", help="How to read dates such as 01/02/2024.")
]
StationOption = Annotated[str | None, typer.Option(help="For files that do not name theirs.")]
PlaceOption = Annotated[float | None, typer.Option(help="Degrees, for files that give no place.")]
AllowMixedOption = Annotated[
    bool,
    typer.Option("--allow-mixed", help="Accept another instrument, version or screening."),
]
ReplaceOption = Annotated[
    bool, typer.Option("--replace", help="Store files anew, in place of what they gave before.")
]

_MOST_FILES_LISTED = 30


@commands.command()
def ingest(
    paths: PathsArgument,
    dataset: DatasetOption,
    reader: ReaderOption = None,
    mapping: MappingOption = None,
    screening: ScreeningOption = "producer",
    kernel_space: KernelSpaceOption = None,
    leg: LegOption = None,
    navigation: NavigationOption = None,
    date_order: DateOrderOption = None,
    station: StationOption = None,
    latitude: PlaceOption = None,
    longitude: PlaceOption = None,
    allow_mixed: AllowMixedOption = False,
    replace: ReplaceOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Read instrument files into a dataset.

    A file that is already stored is passed over. If some files cannot be used, the others are
    stored and the exit status is 1.
    """
    store = open_warehouse(warehouse, workers=workers, scheduler=scheduler)
    _print_files(
        lambda: store.ingest(
            paths,
            dataset,
            reader=reader,
            mapping=mapping,
            screening=screening,
            kernel_space=kernel_space,
            leg=leg,
            navigation=navigation,
            date_order=date_order,
            station=station,
            latitude=latitude,
            longitude=longitude,
            allow_mixed=allow_mixed,
            replace=replace,
        ),
        form,
    )


@commands.command()
def retrieve(
    method: Annotated[str, typer.Argument(metavar="limb|occultation|ssp|imlm")],
    paths: PathsArgument,
    dataset: DatasetOption,
    ecmwf: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="Fields for pressure and temperature.")
    ] = None,
    solar: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help="Solar spectra, for level-1c files.")
    ] = None,
    tables: Annotated[
        str | None, typer.Option(metavar="FILE", help="Tables from `wvdb tables build`.")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A method's setting.")
    ] = None,
    allow_mixed: AllowMixedOption = False,
    replace: ReplaceOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Retrieve water vapour from spectra into a dataset.

    After an interruption, the same command does only the scans that are left.
    """
    store = open_warehouse(warehouse, workers=workers, scheduler=scheduler)
    _print_files(
        lambda: store.retrieve(
            method,
            paths,
            dataset,
            ecmwf=ecmwf,
            solar=solar,
            tables=tables,
            settings=parse_settings(settings),
            allow_mixed=allow_mixed,
            replace=replace,
        ),
        form,
    )


@proxies.command("add")
def add_proxies(
    paths: PathsArgument,
    name: Annotated[str | None, typer.Option(help="The name, for a file of one series.")] = None,
    date_order: DateOrderOption = None,
    warehouse: WarehouseOption = None,
    form: FormatOption = Format.table,
) -> None:
    """Store QBO winds, solar indices, ENSO or any monthly series."""
    print_frame(
        open_warehouse(warehouse).add_proxies(paths, name=name, date_order=date_order), form
    )


@proxies.command("list")
def list_proxies(warehouse: WarehouseOption = None, form: FormatOption = Format.table) -> None:
    """List the stored proxies and their periods."""
    print_frame(open_warehouse(warehouse).proxies(), form)


@proxies.command("remove")
def remove_proxy(name: str, warehouse: WarehouseOption = None) -> None:
    """Remove one proxy."""
    open_warehouse(warehouse).remove_proxy(name)


def _print_files(load: Callable[[], "pd.DataFrame"], form: Format) -> None:
    try:
        _print_outcomes(load(), form)
    except PartialFailure as failure:
        if form is not Format.table or len(failure.results) > 1:
            _print_outcomes(failure.results, form)
        raise


def _print_outcomes(files: "pd.DataFrame", form: Format) -> None:
    if form is Format.table and len(files) > _MOST_FILES_LISTED:
        groups = files.assign(n_files=1).groupby(["status", "reader"], dropna=False, as_index=False)
        totals = groups[["n_files", "n_profiles", "n_rejected"]].sum()
        totals.attrs = files.attrs
        print_frame(totals, form)
    else:
        print_frame(
            files, form, brief=["source_file", "status", "reader", "n_profiles", "n_rejected"]
        )

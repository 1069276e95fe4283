"""Recognise ECMWF files, and list the fields in them."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from wvdb.ingest.containers.netcdf import container_of, outline
from wvdb.ingest.ecmwf.field import VARIABLES, Field
from wvdb.model.errors import FileError, WvdbError
from wvdb.model.progress import warn

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

HOW_TO_USE = (
    "Gridded fields are sampled at a dataset's profiles: use `wvdb ecmwf attach DATASET FILE...` "
    "or `wvdb ecmwf sample DATASET FILE... --dataset NEW`."
)


def is_ecmwf(path: Path) -> bool:
    """Tell from the content whether this is GRIB, or netCDF that ECMWF's tools made from GRIB."""
    if _is_grib(path):
        return True
    attributes = outline(path).attributes
    return "GRIB_centre" in attributes or "grib_to_netcdf" in str(attributes.get("history"))


def find_files(paths: Paths) -> list[Path]:
    """Return the named files and the GRIB and netCDF files under the named folders, sorted."""
    found = set()
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        if path.is_dir():
            found |= _files_under(path)
        elif path.is_file():
            found.add(path.resolve())
        else:
            raise FileError(path, "there is no such file or folder", "Check the path.")
    if not found:
        raise WvdbError("No GRIB or netCDF file was found. Name ECMWF files, or their folder.")
    return sorted(found)


def list_fields(path: Path) -> tuple[list[Field], set[str]]:
    """Return the usable fields of a file, and the names of all variables in it."""
    if _is_grib(path):
        from wvdb.ingest.ecmwf.grib import grib_fields

        return grib_fields(path)
    if container_of(path) is None:
        remedy = f"Give ECMWF files with some of {', '.join(VARIABLES)}; unpack archives first."
        raise FileError(path, "it is neither GRIB nor netCDF", remedy)
    from wvdb.ingest.ecmwf.netcdf import netcdf_fields

    return netcdf_fields(path)


def _files_under(folder: Path) -> set[Path]:
    visible = [path for path in folder.rglob("[!.]*") if path.is_file()]
    # cfgrib leaves .idx files beside the data.
    others = {p for p in visible if not _is_grib(p) and container_of(p) is None}
    if strange := sorted(p for p in others if p.suffix != ".idx"):
        warn(f"{len(strange):,} files are neither GRIB nor netCDF, such as {strange[0]}; skipped")
    return {path.resolve() for path in visible if path not in others}


def _is_grib(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        cause = f"it cannot be opened ({error.strerror})"
        raise FileError(path, cause, "Check the path and its permissions.") from error
    # A short bulletin header may come first. The eighth byte of a message is its edition.
    start = head.find(b"GRIB")
    return start >= 0 and head[start + 7 : start + 8] in (b"\x01", b"\x02")

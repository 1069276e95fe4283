"""Recognise ECMWF files, and list the fields in them."""

from pathlib import Path

from wvdb.ingest.containers.netcdf import container_of, outline
from wvdb.ingest.ecmwf.field import Field
from wvdb.model.errors import FileError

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


def may_hold_fields(path: Path) -> bool:
    """Tell whether this is GRIB or netCDF at all."""
    return _is_grib(path) or container_of(path) is not None


def list_fields(path: Path) -> tuple[list[Field], set[str]]:
    """Return the usable fields of a file, and the names of all variables in it."""
    if _is_grib(path):
        from wvdb.ingest.ecmwf.grib import grib_fields

        return grib_fields(path)
    from wvdb.ingest.ecmwf.netcdf import netcdf_fields

    return netcdf_fields(path)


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

"""The file that holds a retrieval's tables: NumPy's .npz, with the provenance as JSON inside."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wvdb.model.errors import FileError
from wvdb.model.output import replacing

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1_000_000_000

_REMEDY = "Make one with `wvdb tables build`."


class TableFile(NamedTuple):
    """Named arrays, and a record of what they were computed from."""

    arrays: dict[str, NDArray[Any]]
    provenance: dict[str, Any]


def describe_sources(paths: Iterable[str | PathLike[str]]) -> list[dict[str, str]]:
    """Return each input file's name and SHA-256, for a provenance record."""
    return [
        {"file": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for path in map(Path, paths)
    ]


def write_table(
    path: str | PathLike[str],
    kind: str,
    arrays: Mapping[str, ArrayLike],
    provenance: Mapping[str, Any],
) -> None:
    """Write compressed arrays. `kind` says what they are, and `read_table` asks for it."""
    record = {"kind": kind, "format": FORMAT_VERSION, "wvdb": version("wvdb"), **provenance}
    entries: dict[str, Any] = {**arrays, "provenance": json.dumps(record)}
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **entries)


def read_table(path: str | PathLike[str], kind: str | None = None) -> TableFile:
    """Read a table file, which must be of this kind if one is given."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                cause = f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes"
                raise FileError(path, cause, _REMEDY)
        with np.load(path, allow_pickle=False) as file:
            arrays = {name: np.asarray(file[name]) for name in file.files}
        provenance = json.loads(str(arrays.pop("provenance")))
        found, found_version = provenance["kind"], provenance["format"]
    except FileNotFoundError:
        raise FileError(path, "there is no such file", _REMEDY) from None
    except (
        *(OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error),
    ):
        raise FileError(path, "it is not a wvdb table file, or is damaged", _REMEDY) from None
    if found_version != FORMAT_VERSION:
        raise FileError(path, f"its format version is {found_version!r}", "Upgrade wvdb.")
    if kind is not None and found != kind:
        raise FileError(path, f"it holds {found!r} tables, not {kind!r} tables", _REMEDY)
    return TableFile(arrays, provenance)

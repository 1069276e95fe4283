"""Turning the files, folders and patterns that a user names into a list of files."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from wvdb.model.errors import FileError, WvdbError

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


def find_files(paths: Paths) -> list[Path]:
    """Return each file once, as sorted absolute paths.

    Folders are searched at any depth, without hidden files and without warehouses.
    """
    found: set[Path] = set()
    for entry in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(entry).expanduser()
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        files = [file for match in matches for file in _files_under(match)]
        if not files:
            cause = "the folder has no files" if path.is_dir() else "there is no such file"
            raise FileError(entry, cause, "Check the path or pattern.")
        found.update(Path(os.path.abspath(file)) for file in files)  # noqa: PTH100
    if not found:
        raise WvdbError("No files were named. Give files, folders or patterns.")
    return sorted(found)


def _files_under(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return

    def unreadable(error: OSError) -> None:
        raise FileError(
            error.filename, f"it cannot be listed ({error.strerror})", "Check its rights."
        )

    visited = set()
    for folder, subfolders, names in os.walk(path, onerror=unreadable, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited or ("catalogue.json" in names and ".work" in subfolders):
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        yield from (Path(folder, name) for name in names if not name.startswith("."))

"""Writing a file so that a failure leaves what was there before."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from wvdb.model.errors import FileError


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a draft path beside `path`, and move it there when the block succeeds."""
    target = Path(path).absolute()
    draft = target.parent / f".{target.name}.{os.getpid()}.draft"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = f"it cannot be written ({error.strerror or error})"
        raise FileError(path, cause, "Choose another path.") from None

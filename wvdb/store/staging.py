"""The folder where a write's parts wait, unseen, for their commit."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from wvdb.store.catalogue import Part
from wvdb.store.files import file_sha256, flush_to_disk
from wvdb.store.tables import partition_folder


@dataclass(frozen=True)
class Staging:
    """A write's private folder. Any worker that shares the file system may add parts."""

    root: Path
    folder: Path

    def new_file(self) -> Path:
        return self.folder / f"part-{uuid.uuid4().hex}.parquet"

    def seal(
        self, file: Path, table: str, owner: str, month: str, rows: int, filled: Iterable[str] = ()
    ) -> Part:
        """Describe a finished file as a part that can be committed."""
        flush_to_disk(file)
        path = f"{partition_folder(table, owner, month)}/{file.name}"
        size = file.stat().st_size
        return Part(table, owner, month, path, rows, size, file_sha256(file), sorted(filled))

    def locate(self, part: Part) -> Path:
        """Return where a part is now, be it staged here or committed."""
        staged = self.folder / Path(part.path).name
        return staged if staged.exists() else self.root / part.path

"""What a profile reader is: it recognises a file by its content, and reads it."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from wvdb.model.schema import ProfileBatch

SCREENINGS = ("producer", "weigel2016", "none")
FLIGHT_LEGS = ("ascent", "descent", "mean")


class Evidence(StrEnum):
    """What a reader has been tried on."""

    PRODUCER_FILE = "producer's file"
    PUBLISHED_LAYOUT = "published layout only"
    MAPPING = "mapping"
    OWN_FORMAT = "wvdb's own format"


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices for reading. A reader ignores those that do not concern its format.

    Attributes:
        reader: A reader's name, to skip detection.
        mapping: A TOML file, or the name of a shipped mapping, that describes the product.
        screening: One of `SCREENINGS`.
        kernel_space: "linear" or "log", for kernels whose file does not say.
        leg: One of `FLIGHT_LEGS`, for balloons.
        navigation: An aircraft's navigation file.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024.
        station: The station's name, for files that lack it; likewise `latitude` and `longitude`.
    """

    reader: str | None = None
    mapping: str | None = None
    screening: str = "producer"
    kernel_space: str | None = None
    leg: str | None = None
    navigation: str | None = None
    date_order: str | None = None
    station: str | None = None
    latitude: float | None = None
    longitude: float | None = None


class Reader(Protocol):
    """A profile format.

    A reader whose product spans several files may add two methods. `companions(path, options)`
    lists the other files that `read` uses, for the provenance. `companion_of(path)` returns the
    main file when `path` is only a companion, so that it is not read on its own, and else None.
    A reader with further screenings lists all of its own in an attribute `screenings`.
    """

    name: str
    description: str
    evidence: Evidence

    def recognises(self, path: Path) -> bool:
        """Tell quickly from the content, not the name, whether the file has this format."""

    def read(self, path: Path, options: ReadOptions) -> "ProfileBatch":
        """Return the screened profiles, or raise `FileError`."""

"""Errors that a user can act on. The command line prints them without a traceback."""

from os import PathLike


class WvdbError(Exception):
    """A problem with the user's input or warehouse; the message gives cause and remedy."""


class FileError(WvdbError):
    """A file that cannot be used."""

    def __init__(self, path: str | PathLike[str], cause: str, remedy: str) -> None:
        # All three go to the base class so that the error survives pickling between workers.
        super().__init__(str(path), cause, remedy)
        self.path, self.cause, self.remedy = str(path), cause, remedy

    def __str__(self) -> str:
        return f"{self.path}: {self.cause.rstrip('.')}. {self.remedy}"


class WvdbWarning(UserWarning):
    """Something that the user should know, though the work went on."""

"""The release, as recorded in every output."""

__version__ = "0.1.0"

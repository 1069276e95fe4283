"""The size that a netCDF-3 header promises. The library reads a shorter file's end as zeros."""

import math
import os
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Walks the header, as Unidata's "NetCDF Classic Format Specification" lays it out."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream, self.file_bytes = stream, stream.seek(0, os.SEEK_END)
        stream.seek(3)
        version = self.integer(1)
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def integer(self, size: int) -> int:
        if len(raw := self.stream.read(size)) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        return self.integer(self.count_bytes)

    def skip(self, size: int) -> None:
        if size > self.file_bytes:
            raise EOFError
        self.stream.seek(_padded(size), os.SEEK_CUR)

    def named_items(self) -> range:
        self.integer(4)
        if (count := self.count()) > self.file_bytes // 8:
            raise EOFError
        return range(count)

    def dimension_length(self) -> int:
        self.skip(self.count())
        return self.count()

    def skip_attributes(self) -> None:
        for _ in self.named_items():
            self.skip(self.count())
            item_bytes = _TYPE_BYTES[self.integer(4)]
            self.skip(item_bytes * self.count())

    def variable(self, lengths: list[int]) -> tuple[bool, int, int]:
        """Return whether it has records, where it begins, and its bytes (in one record)."""
        self.skip(self.count())
        shape = [lengths[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        size = _TYPE_BYTES[self.integer(4)] * math.prod(length or 1 for length in shape)
        self.count()
        return shape[:1] == [0], self.integer(self.offset_bytes), size


def promised_bytes(stream: BinaryIO) -> int:
    """Return where the last value ends. A damaged header raises EOFError or LookupError."""
    header = _Header(stream)
    records = header.count()
    if records == 256**header.count_bytes - 1:  # written as a stream: the count is not stated
        records = 0
    lengths = [header.dimension_length() for _ in header.named_items()]
    header.skip_attributes()
    variables = [header.variable(lengths) for _ in header.named_items()]
    sizes = [size for has_records, _, size in variables if has_records]
    stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    ends = [
        begin + size + ((records - 1) * stride if has_records else 0)
        for has_records, begin, size in variables
        if records or not has_records
    ]
    return max(ends, default=0)

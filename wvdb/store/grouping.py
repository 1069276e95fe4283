"""Gathering small things into units of work."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def groups_of_size(
    items: Iterable[T], size_of: Callable[[T], int], enough: int, most_items: int | None = None
) -> Iterator[list[T]]:
    """Yield successive items in groups, each closed once its size or its count is reached."""
    group: list[T] = []
    size = 0
    for item in items:
        group.append(item)
        size += size_of(item)
        if size >= enough or len(group) == most_items:
            yield group
            group, size = [], 0
    if group:
        yield group

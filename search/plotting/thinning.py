"""Choose a few evenly spaced items, where a figure or a table has no room for all of them."""

from collections.abc import Sequence
from typing import TypeVar

MAX_SERIES = 12  # in one figure

T = TypeVar("T")


def spread(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, evenly spaced; the last is always among them."""
    last, gaps = len(items) - 1, max(1, count - 1)
    indices = {last - round(last * step / gaps) for step in range(count)} if items else set()
    return [items[index] for index in sorted(indices)]

"""Choose a few evenly spaced items, where a figure or a table has no room for all of them."""

from collections.abc import Sequence
from typing import TypeVar

MAX_SERIES = 12  # curves in one figure

T = TypeVar("T")


def spread(items: Sequence[T], count: int) -> list[T]:
    """Return at most `count` of the items, evenly spaced. The last item is always among them."""
    if not items:
        return []
    last = len(items) - 1
    gaps = max(1, count - 1)
    indices = {last - round(last * step / gaps) for step in range(count)}
    return [items[index] for index in sorted(indices)]

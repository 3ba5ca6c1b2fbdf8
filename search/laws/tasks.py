"""Define the callbacks by which a fit of formulas runs parallel tasks and reports progress."""

from collections.abc import Callable, Sequence
from typing import Any

# Applies a function to each item, in any process, and returns the results in order.
MapTasks = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
Progress = Callable[[str], None]


def serial_map(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]

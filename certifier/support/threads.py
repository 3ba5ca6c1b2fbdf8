"""Change what all threads share, for a block, while other threads may be calling us too.

Saving a value and restoring it goes wrong if two threads' blocks overlap: the first to end undoes
the other's change, and the last restores the first one's for good.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stdout,
)
from functools import wraps
from typing import Any, NamedTuple, TextIO


def shared_by_threads(change: Callable[..., Iterator[None]]) -> Callable[..., Any]:
    """Like `contextmanager`, but blocks that overlap share one change, which the last one undoes.

    The change is made once for each set of arguments.
    """
    lock = threading.RLock()
    undo = ExitStack()
    made: set[Hashable] = set()
    holders: set[object] = set()

    @contextmanager
    @wraps(change)
    def block(*arguments: Hashable) -> Iterator[None]:
        holder = object()
        try:
            with lock:
                holders.add(holder)
                if arguments not in made:
                    undo.enter_context(contextmanager(change)(*arguments))
                    made.add(arguments)
            yield
        finally:
            with lock:
                holders.discard(holder)
                if not holders:
                    made.clear()
                    undo.close()

    return block


def is_only_thread() -> bool:
    """Return whether the program runs no thread but this one, apart from background daemons."""
    current = threading.current_thread()
    return all(thread is current or thread.daemon for thread in threading.enumerate())


def prints_sent_to(stream: TextIO) -> AbstractContextManager[Any]:
    """Send what a block prints to `stream`, unless that would divert other threads' output too."""
    if is_only_thread():
        return redirect_stdout(stream)
    return nullcontext()


class _Ignored(NamedTuple):
    """A category of warnings that is ignored in the threads with a name, or else in one thread."""

    category: type[Warning]
    thread: threading.Thread | str


_ignored: list[_Ignored] = []


class _MatchesIgnored(type):
    def __subclasscheck__(cls, category: type) -> bool:
        thread = threading.current_thread()
        return any(
            each.thread in (thread, thread.name) and issubclass(category, each.category)
            for each in tuple(_ignored)
        )


class _IgnoredInThisThread(Warning, metaclass=_MatchesIgnored):
    """The category for a filter that matches whatever the warning's own thread is ignoring."""


_FILTER = ("ignore", None, _IgnoredInThisThread, None, 0)
_FILTER_LOCK = threading.RLock()


@contextmanager
def warnings_ignored(
    category: type[Warning] = Warning, thread_name: str | None = None
) -> Iterator[None]:
    """Ignore a category of warnings during the block, in this thread or in those with a name.

    Use this in place of `warnings.catch_warnings`, which swaps the filters of every thread.
    """
    entry = _Ignored(category, thread_name or threading.current_thread())
    filters: Any = warnings.filters
    with _FILTER_LOCK:
        _ignored.append(entry)
        if filters[:1] != [_FILTER]:
            filters[:] = [_FILTER, *(each for each in filters if each != _FILTER)]
    try:
        yield
    finally:
        with _FILTER_LOCK:
            _ignored.remove(entry)
            if not _ignored:
                present: Any = warnings.filters  # the list may have been swapped since
                for changed in (filters, present):
                    changed[:] = [each for each in changed if each != _FILTER]

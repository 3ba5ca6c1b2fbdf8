"""Limit BLAS and OpenMP to one thread, so that rounding, counts and CPU times are comparable."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from certifier.support.threads import shared_by_threads


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Run the block with one thread in each BLAS and OpenMP library that is loaded."""
    from threadpoolctl import get_cached_controller

    controller = get_cached_controller()
    with _single_threaded_openblas(controller), controller.limit(limits=1):
        yield


@shared_by_threads
def _single_threaded_openblas(controller: Any) -> Iterator[None]:
    """Limit the builds of OpenBLAS that have one limit for all threads, as NumPy's wheels do."""
    with ExitStack() as restore:
        for library in controller.lib_controllers:
            if library.internal_api == "openblas" and library.threading_layer != "openmp":
                restore.callback(_set_limit, library, library.num_threads)
                _set_limit(library, 1)
        yield


def _set_limit(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    library.clear_controlling_thread()  # or threadpoolctl would let no other thread change it

"""Blocks that change the process can overlap in threads, and end in any order."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import matplotlib
import pytest
import threadpoolctl

from certifier.support.figures import plot_style
from certifier.support.threads import warnings_ignored
from lasso_bench.benchmark.blas import single_threaded_blas


@contextmanager
def after_overlapping(block):
    """Open a block in two threads and end the first. Yield what runs a call in the second."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        in_first, in_second = ExitStack(), ExitStack()
        first.submit(lambda: in_first.enter_context(block())).result()
        second.submit(lambda: in_second.enter_context(block())).result()
        first.submit(in_first.close).result()
        try:
            yield lambda call: second.submit(call).result()
        finally:
            second.submit(in_second.close).result()


def test_warnings_are_ignored_only_in_the_thread_that_asks():
    with warnings.catch_warnings(action="error"):
        before = warnings.filters[:]
        with after_overlapping(warnings_ignored) as in_second:
            in_second(lambda: warnings.warn("ours", stacklevel=1))
            with pytest.raises(UserWarning, match="theirs"):
                warnings.warn("theirs", stacklevel=1)
        assert warnings.filters == before


def test_other_categories_are_not_ignored():
    with warnings.catch_warnings(action="error"), warnings_ignored(RuntimeWarning):
        warnings.warn("ignored", RuntimeWarning, stacklevel=1)
        with pytest.raises(UserWarning):
            warnings.warn("shown", stacklevel=1)


def test_the_limit_on_blas_lasts_until_the_last_block_ends():
    def limits():
        libraries = threadpoolctl.threadpool_info()
        return {
            each["num_threads"] for each in libraries if each.get("threading_layer") == "pthreads"
        }

    with single_threaded_blas():  # loads every library
        pass
    controller = threadpoolctl.ThreadpoolController().select(internal_api="openblas")
    with ExitStack() as restore:
        for library in controller.lib_controllers:
            restore.callback(library.clear_controlling_thread)
            restore.callback(library.set_num_threads, library.num_threads)
            library.set_num_threads(2)  # as a variable would, which leaves no thread in control
            library.clear_controlling_thread()
        with after_overlapping(single_threaded_blas) as in_second:
            assert in_second(limits) == {1}
        assert limits() == {2}


def test_threads_that_plot_keep_our_style_and_restore_the_users():
    before = matplotlib.rcParams["font.size"]
    has_begun, first_has_ended = threading.Event(), threading.Event()

    def second():
        with plot_style():
            has_begun.set()
            first_has_ended.wait()
            return matplotlib.rcParams["font.size"]

    with ThreadPoolExecutor() as threads:
        with plot_style():
            ours = matplotlib.rcParams["font.size"]
            seen = threads.submit(second)
            has_begun.wait(0.2)  # its chance to overlap
        first_has_ended.set()
    assert seen.result() == ours != before == matplotlib.rcParams["font.size"]

"""Limit BLAS to one thread, so that counts and CPU times are comparable."""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController


def single_threaded_blas() -> AbstractContextManager[object]:
    return _controller().limit(limits=1)


@functools.cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (loads SciPy's BLAS, so that a limit reaches it)

    return ThreadpoolController()

"""Limit BLAS to one thread, so that counts and CPU times are comparable."""

from contextlib import AbstractContextManager

from certifier.support import blas


def single_threaded_blas() -> AbstractContextManager[None]:
    import scipy.linalg  # noqa: F401 (loads SciPy's BLAS, so that the limit reaches it)

    return blas.single_threaded_blas()

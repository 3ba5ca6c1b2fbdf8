"""The type annotation of a float array, and a guard against floating-point overflow."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from certifier.support.errors import InputError

Floats = NDArray[np.float64]


@contextmanager
def within_floats() -> Iterator[None]:
    """Silence NumPy's floating-point warnings, and turn a fatal overflow into an InputError.

    An inf or a NaN during a search for a proof only means that no proof is found. An OverflowError
    or a LinAlgError means that the problem's own data do not fit in floats.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (OverflowError, np.linalg.LinAlgError) as error:
        raise InputError(
            "the parameters and slopes are too far apart in size for floating point"
        ) from error

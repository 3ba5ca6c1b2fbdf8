"""The type of an array of floats, for every package's annotations, and what lies beyond them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from certifier.support.errors import InputError

Floats = NDArray[np.float64]


@contextmanager
def within_floats() -> Iterator[None]:
    """An overflow inside a search only means that nothing is found. One in its data is refused."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (OverflowError, np.linalg.LinAlgError) as error:
        raise InputError(
            "the parameters and slopes are too far apart in size for floating point"
        ) from error

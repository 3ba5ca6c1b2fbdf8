"""Pickle values into NumPy arrays, which Ray shares among workers, whereas it would copy bytes."""

import functools
import io
import pickle
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_LRU_CACHE_TYPE = type(functools.cache(len))


class Pickles:
    """Many pickled values in one array. Loading a value costs the same however many there are."""

    def __init__(self, values: Iterable[Any]) -> None:
        file = io.BytesIO()
        offsets = [0]
        for value in values:
            _Pickler(file, protocol=4).dump(value)
            offsets.append(file.tell())
        self.buffer = np.frombuffer(file.getbuffer(), np.uint8)
        self._offsets = np.array(offsets)

    def load(self, number: int) -> Any:
        """Return a new copy of the value at this position."""
        start = self._offsets[number]
        end = self._offsets[number + 1]
        return pickle.loads(self.buffer[start:end].data)


def pickled(value: Any) -> Bytes:
    """Return the pickle of a value as an array of bytes."""
    return Pickles([value]).buffer


class _Pickler(cloudpickle.Pickler):
    """A cloudpickle pickler that also sends a script's `lru_cache` functions as code.

    They would otherwise be pickled by name, which a worker cannot find in its own `__main__`.
    """

    def reducer_override(self, value: Any) -> Any:
        if type(value) is _LRU_CACHE_TYPE and value.__module__ == "__main__":
            return _with_lru_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _with_lru_cache(
    function: Callable[..., Any], settings: Mapping[str, Any]
) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)

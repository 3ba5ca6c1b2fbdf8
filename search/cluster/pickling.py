"""Pickles as arrays, which Ray shares among workers, while it would copy bytes."""

import functools
import io
import pickle
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_CACHED = type(functools.cache(len))


class Pickles:
    """Many values in one buffer, so that fetching one costs the same however many there are."""

    def __init__(self, values: Iterable[Any]) -> None:
        file, bounds = io.BytesIO(), [0]
        for value in values:
            _Pickler(file, protocol=4).dump(value)
            bounds.append(file.tell())
        self.buffer, self._bounds = np.frombuffer(file.getbuffer(), np.uint8), np.array(bounds)

    def load(self, number: int) -> Any:
        return pickle.loads(self.buffer[self._bounds[number] : self._bounds[number + 1]].data)


def pickled(value: Any) -> Bytes:
    return Pickles([value]).buffer


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED and value.__module__ == "__main__":  # else it goes by its name
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], settings: Mapping[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)

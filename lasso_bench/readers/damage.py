"""One line for whatever a library raises on a damaged file."""

import contextlib
import warnings
from collections.abc import Iterator

from certifier.support.errors import InputError


@contextlib.contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on damaged files the libraries raise errors of every type
        cause = " ".join(str(error).split())
        raise InputError(f"not a readable {kind} file ({cause}); save it again") from error

"""Report whatever a library raises on a damaged file as a one-line input error."""

import contextlib
from collections.abc import Iterator

from certifier.support.errors import InputError
from certifier.support.threads import warnings_ignored


@contextlib.contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Silence a file reader's warnings, and raise its errors as InputError.

    `kind` names the format in the message, such as ".npz".
    """
    try:
        with warnings_ignored():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on damaged files the libraries raise errors of every type
        cause = " ".join(str(error).split())
        raise InputError(f"not a readable {kind} file ({cause}); save it again") from error

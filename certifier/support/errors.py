"""The two exceptions that end a command with a one-line message: bad input, and failed work."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message gives the cause and how to fix it. Commands exit with code 2."""


class WorkError(RuntimeError):
    """The input was valid, but the work failed or a check said no. Commands exit with code 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the InputError for an unknown name, which suggests the closest known name."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.65)
    suggestion = f"; did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(choices) or "none"
    return InputError(f"unknown {kind} {name!r}{suggestion} (known: {listed})")

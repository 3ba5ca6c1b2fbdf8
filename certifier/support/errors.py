"""The two ways in which a command ends early, each with a one-line message."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; commands exit with 2."""


class WorkError(RuntimeError):
    """The input was fine, but the answer is no or the work failed; commands exit with 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.65)
    guess = f"; did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}{guess} (known: {', '.join(choices) or 'none'})")

"""The exception that `solve` raises for bad input."""


class InputError(ValueError):
    """Bad input. The message names the cause."""

"""Turn an algorithm's `system` function into formulas, by running it on symbolic arguments.

A certificate stores these formulas, so that it can be checked without the user's Python file.
"""

import math
from collections.abc import Callable
from typing import Any

from certifier.algorithms.base import Algorithm
from certifier.kernel.lure import LureSystem, exactly
from certifier.support.errors import InputError


def _binary(symbol: str, reflected: bool = False) -> Callable[["_Term", Any], "_Term"]:
    """Return the method of `_Term` for the arithmetic operator `symbol`."""

    def operator(self: "_Term", other: Any) -> "_Term":
        if reflected:
            return _Term(f"({_text(other)}{symbol}{self.text})")
        return _Term(f"({self.text}{symbol}{_text(other)})")

    return operator


class _Term:
    """A symbolic number, which records the arithmetic that is done with it as text."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __neg__(self) -> "_Term":
        return _Term(f"(-{self.text})")

    def _branch(self, *_: object) -> bool:
        raise TypeError("it branches on a value")

    __bool__ = __eq__ = _branch
    __add__ = _binary("+")
    __radd__ = _binary("+", reflected=True)
    __sub__ = _binary("-")
    __rsub__ = _binary("-", reflected=True)
    __mul__ = _binary("*")
    __rmul__ = _binary("*", reflected=True)
    __truediv__ = _binary("/")
    __rtruediv__ = _binary("/", reflected=True)
    __pow__ = _binary("**")


def _text(value: Any) -> str:
    if isinstance(value, _Term):
        return value.text
    if value == math.inf:
        return "inf"
    text = str(exactly(value))
    return text if text.isdigit() else f"({text})"


def traced_system(algorithm: Algorithm) -> LureSystem:
    """Return an algorithm's Lur'e system with each entry as a formula in kappa and the parameters.

    Raise InputError if the algorithm's `system` function uses more than + - * / and **.
    """
    parameters = {parameter.name: _Term(parameter.name) for parameter in algorithm.parameters}
    try:
        system = algorithm.system(_Term("kappa"), **parameters)
        matrices = system.A, system.B, system.C, system.D
        A, B, C, D = ([[*map(_text, row)] for row in matrix] for matrix in matrices)
        slopes = {name: (_text(m), _text(L)) for name, (m, L) in system.slopes.items()}
    except Exception as error:  # whatever the user's code makes of a term that is no number
        raise InputError(
            f"{algorithm.name} must use only + - * / and ** on kappa and its parameters, "
            "and must not compare them"
        ) from error
    return LureSystem(A, B, C, D, slopes, system.state_names, system.linear)

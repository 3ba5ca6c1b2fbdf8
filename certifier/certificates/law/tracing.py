"""A user's system as text in κ and the parameters, so that its proof does not need their file."""

import math
from collections.abc import Callable
from typing import Any

from certifier.algorithms.base import Algorithm
from certifier.kernel.lure import LureSystem, exactly
from certifier.support.errors import InputError


def _binary(symbol: str, reflected: bool = False) -> Callable[["_Term", Any], "_Term"]:
    def operator(self: "_Term", other: Any) -> "_Term":
        operands = [self.text, _text(other)]
        return _Term(f"({symbol.join(operands[::-1] if reflected else operands)})")

    return operator


class _Term:
    """Stands in for a number, and writes down what is done with it."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __neg__(self) -> "_Term":
        return _Term(f"(-{self.text})")

    def _branch(self, *_: object) -> bool:
        raise TypeError("it branches on a value")

    __bool__ = __eq__ = _branch
    __add__, __radd__ = _binary("+"), _binary("+", reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", reflected=True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", reflected=True)
    __pow__ = _binary("**")


def _text(value: Any) -> str:
    if isinstance(value, _Term):
        return value.text
    if value == math.inf:
        return "inf"
    text = str(exactly(value))
    return text if text.isdigit() else f"({text})"


def traced_system(algorithm: Algorithm) -> LureSystem:
    """The system with a formula for each entry; an InputError if it is not rational."""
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

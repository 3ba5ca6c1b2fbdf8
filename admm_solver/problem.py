"""Call the user's proximal maps and linear operator, and check what they return."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import InputError
from .sample import Sample, Vector


class Problem:
    """The user's proximal maps and operator, wrapped to work on flat real vectors.

    The user's functions get arrays of their own, and what they return is copied. So a function may
    change its argument, or return the same buffer every time.
    """

    def __init__(self, prox_f: Any, prox_g: Any, operator: Any, start: np.ndarray) -> None:
        self.shape = start.shape
        self.dtype = start.dtype
        self.epsilon = float(np.finfo(start.dtype).eps)
        owner = getattr(prox_f, "__self__", prox_f)  # a method's, or the object itself
        if operator is not None and type(owner).__module__.partition(".")[0] == "pyproximal":
            raise InputError(
                "with an operator, prox_f(v, step) must minimise f(x) + |Ax - v|^2/(2 step), "
                "which PyProximal's operators do not; write it as a function"
            )
        self._prox_f = _as_prox("prox_f", prox_f, keeps_shape=operator is None)
        self._prox_g = _as_prox("prox_g", prox_g, keeps_shape=True)
        self._operator = None if operator is None else self._as_operator(operator)

    def flat(self, array: np.ndarray) -> Vector:
        return array.reshape(-1).view(np.finfo(self.dtype).dtype)

    def shaped(self, vector: Vector) -> np.ndarray:
        return vector.view(self.dtype).reshape(self.shape)

    def iterate(self, y: Vector, step: float) -> Sample:
        """Run one ADMM iteration from y, the input of prox_g.

        The array y is overwritten, and becomes the result's scaled dual u.
        """
        z = self._like_z("prox_g", self._prox_g(self.shaped(y.copy()), step), step)
        u = np.subtract(y, z, out=y)
        x = self._prox_f(self.shaped(z - u), step)
        if self._operator is None:
            image = self._like_z("prox_f", x, step)
            x = self.shaped(image)
        else:
            x = self._numbers("prox_f", x, step).copy()
            image = self._like_z("the operator", self._operator(x.copy()), step)
        return Sample(x, z, u, image - z, step, self.epsilon)

    def _like_z(self, source: str, returned: Any, step: float) -> Vector:
        array = self._numbers(source, returned, step)
        if array.shape != self.shape:
            raise InputError(
                f"{source} returned the shape {array.shape}, but z has that of start, {self.shape}"
            )
        if array.dtype.kind == "c" and self.dtype.kind != "c":
            raise InputError(f"{source} returned complex numbers, so start must be complex too")
        return self.flat(np.array(array, self.dtype, order="C"))

    def _numbers(self, source: str, returned: Any, step: float) -> np.ndarray:
        array = as_numbers(returned)
        if array is None:
            raise InputError(
                f"{source} must return an array of numbers, but returned {type(returned).__name__}"
            )
        if not np.isfinite(array).all():
            raise InputError(f"{source} returned NaN or infinity, at the step {step:.3g}")
        if array.dtype.kind in "fc":
            self.epsilon = max(self.epsilon, float(np.finfo(array.dtype).eps))
        return array

    def _as_operator(self, given: Any) -> Callable[[np.ndarray], Any]:
        """Return the function x -> Ax, for a matrix, a LinearOperator or a function."""
        if callable(given) and not hasattr(given, "__matmul__"):
            return given
        is_array = isinstance(given, np.ndarray) or not hasattr(given, "shape")
        matrix: Any = as_numbers(given) if is_array else given
        if matrix is None or len(matrix.shape) != 2:
            raise InputError("operator must be a matrix, a LinearOperator or a function of x")
        rows, columns = matrix.shape
        acts_on_columns = len(self.shape) == 2 and self.shape[0] == rows
        if rows != np.prod(self.shape) and not acts_on_columns:
            raise InputError(
                f"start must have the shape of z = Ax, but it has {self.shape}, "
                f"and the operator has {rows} rows"
            )

        def multiply(x: np.ndarray) -> Any:
            if rows == np.prod(self.shape) and x.size == columns:
                return np.asarray(matrix @ x.reshape(-1)).reshape(self.shape)
            if acts_on_columns and x.shape == (columns, self.shape[1]):
                return matrix @ x
            raise InputError(
                f"prox_f returned the shape {x.shape}, but the operator has {columns} columns"
            )

        return multiply


def _as_prox(name: str, given: Any, keeps_shape: bool) -> Callable[[np.ndarray, float], Any]:
    """Return a function prox(v, step), for such a function or an object with a method `prox`."""

    def call_method(v: np.ndarray, step: float) -> Any:
        returned = given.prox(v, step)
        is_flattened = getattr(returned, "shape", None) == (v.size,)  # as PyProximal may do
        return returned.reshape(v.shape) if is_flattened and keeps_shape else returned

    if isinstance(given, type):
        raise InputError(f"{name} is the class {given.__name__}; give an instance of it")
    # The method comes first, as calling one of PyProximal's operators gives the cost.
    if callable(getattr(given, "prox", None)):
        return call_method
    if callable(given):
        return given
    raise InputError(
        f"{name} must be a function of (v, step), or have such a method called prox, "
        f"but is of type {type(given).__name__}"
    )


def as_numbers(given: Any) -> np.ndarray | None:
    """Return the value as a NumPy array, or None if it is not an array of numbers."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biufc" else None

"""Load a user's own algorithm from a Python file, and validate its matrices at every use."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from certifier.algorithms.base import Algorithm, Parameter
from certifier.classes import Slopes
from certifier.kernel.lure import LureSystem, exactly
from certifier.kernel.soundness import checked_system
from certifier.support.errors import InputError, unknown_name
from certifier.support.files import read_text

_MAX_SOURCE_BYTES = 1_000_000


class _Rational(Fraction):
    """A fraction that stays exact beside floats, so that a user may write `0.5 * step`."""


def _exact_if_finite(value: Any) -> Any:
    if isinstance(value, float) and math.isfinite(value):
        return exactly(value)
    return value


def _exact_operator(name: str) -> Callable[..., Any]:
    """Return Fraction's operator `name`, changed to treat a finite float as an exact fraction."""

    def operator(self: _Rational, *others: Any) -> Any:
        result = getattr(Fraction, name)(self, *map(_exact_if_finite, others))
        return _Rational(result) if isinstance(result, Fraction) else result

    return operator


_BINARY = ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "pow")
for _name in (*_BINARY, "neg", "abs"):
    setattr(_Rational, f"__{_name}__", _exact_operator(f"__{_name}__"))


@dataclass(frozen=True, repr=False)
class CustomAlgorithm(Algorithm):
    """A user's own algorithm, whose matrices are validated each time that they are built.

    Each step must have one result, and the fixed points must be the problem's solutions.
    """

    # The file's text, if it came from one. A pickled copy carries it to other machines.
    source: str = field(default="", repr=False)

    @classmethod
    def of(cls, algorithm: Algorithm, name: str, source: str = "") -> Algorithm:
        """Return `algorithm` as a CustomAlgorithm called `name`, for the same class of problems."""
        base = algorithm.base
        custom = cls(
            name=name,
            parameters=base.parameters,
            system=base.system,
            iteration=base.iteration,
            presets=base.presets,
            source=source,
        )
        return _on(custom, algorithm.problem_class, algorithm.given_slopes)

    def exact_system(
        self, kappa: float, values: Mapping[str, float], method: str = "lifted"
    ) -> LureSystem:
        """Run the user's `system` function on fractions, and return its validated Lur'e system.

        Raise InputError if the function fails, or if `checked_system` refuses the result.
        """
        rationals = {name: _Rational(value) for name, value in values.items()}
        try:
            system = self.system(_Rational(kappa), **rationals)
        except InputError:
            raise
        except Exception as error:
            file, _, _ = self.name.rpartition(":")
            raise _failure(file or self.name, error) from error
        if not isinstance(system, LureSystem):
            raise InputError(f"{self.name} must return a LureSystem, not {type(system).__name__}")
        try:
            return checked_system(system).without_unread_states()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self._base:
            return _on, (self._base, self.problem_class, self.given_slopes)
        if self.source:
            file, name = self.name.rsplit(":", 1)
            return _from_source, (self.source, file, name)
        return CustomAlgorithm, (
            self.name,
            self.parameters,
            self.system,
            self.iteration,
            self.presets,
        )


def _on(algorithm: Algorithm, problem_class: str, slopes: Slopes) -> Algorithm:
    """Return the algorithm set up for a named class of problems, with any (m, L) of `slopes`.

    Pickle calls this to rebuild a CustomAlgorithm. `slopes` gives functions, by name, a strong
    convexity m and a smoothness L in place of those of the class.
    """
    return algorithm.on_class(problem_class).on_slopes(slopes)


def load_algorithm(path: Path, name: str) -> Algorithm:
    """Run a Python file, and return its Algorithm or its `system` function called `name`."""
    return _from_source(read_text(path, _MAX_SOURCE_BYTES), path.name, name)


@lru_cache(maxsize=32)
def _from_source(source: str, file: str, name: str) -> Algorithm:
    """Run the text of a user's file, and return the algorithm that it defines as `name`."""
    module = ModuleType(f"_admm_tune_algorithm_{abs(hash(source))}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        raise _failure(file, error) from error
    usable = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, Algorithm) or inspect.isfunction(value)
    }
    if name not in usable:
        raise unknown_name(f"algorithm in {file}", name, usable)
    found = usable[name]
    if not isinstance(found, Algorithm):
        found = _from_function(name, found)
    if not all(isinstance(p, Parameter) and p.name.isidentifier() for p in found.parameters):
        raise InputError(f"{file}:{name}: each parameter must be a Parameter with a plain name")
    return CustomAlgorithm.of(found.base, f"{file}:{name}", source)


def _from_function(name: str, system: Callable[..., LureSystem]) -> Algorithm:
    """Return the Algorithm for a user's function `system(kappa, ...)`.

    Its further arguments become the parameters, and its docstring the iteration's description.
    """
    after_kappa = list(inspect.signature(system).parameters)[1:]
    parameters = [Parameter(argument) for argument in after_kappa]
    return Algorithm(name, parameters, system, iteration=inspect.getdoc(system) or "")


def _failure(file: str, error: Exception) -> InputError:
    """Return an InputError for an exception in a user's file, with the line that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    place = f"{file}, line {lines[-1]}" if lines else file
    return InputError(f"{place}: {type(error).__name__}: {error}")

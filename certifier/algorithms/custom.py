"""A user's own algorithm: loaded from their file, and checked at every use."""

import inspect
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


def _exact_operator(name: str) -> Callable[..., Any]:
    def operator(self: _Rational, *others: Any) -> Any:
        finite = (exactly(x) if isinstance(x, float) and x - x == 0 else x for x in others)
        result = getattr(Fraction, name)(self, *finite)
        return _Rational(result) if isinstance(result, Fraction) else result

    return operator


_BINARY = ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "pow")
for _name in (*_BINARY, "neg", "abs"):
    setattr(_Rational, f"__{_name}__", _exact_operator(f"__{_name}__"))


@dataclass(frozen=True, repr=False)
class CustomAlgorithm(Algorithm):
    """Not one of ours, so nothing about its system is taken on trust."""

    # The file's text, if it came from one. A pickled copy carries it to other machines.
    source: str = field(default="", repr=False)

    @classmethod
    def of(cls, algorithm: Algorithm, name: str, source: str = "") -> Algorithm:
        base = algorithm.base
        parts = base.parameters, base.system, base.iteration, base.presets
        return _on(
            cls(name, *parts, source=source), algorithm.problem_class, algorithm.given_slopes
        )

    def exact_system(
        self, kappa: float, values: Mapping[str, float], method: str = "lifted"
    ) -> LureSystem:
        rationals = {name: _Rational(value) for name, value in values.items()}
        try:
            system = self.system(_Rational(kappa), **rationals)
        except InputError:
            raise
        except Exception as error:
            raise _failure(self.name.rpartition(":")[0] or self.name, error) from error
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
            return _from_source, (self.source, *self.name.rsplit(":", 1))
        return CustomAlgorithm, (
            self.name,
            self.parameters,
            self.system,
            self.iteration,
            self.presets,
        )


def _on(algorithm: Algorithm, problem_class: str, slopes: Slopes) -> Algorithm:
    return algorithm.on_class(problem_class).on_slopes(slopes)


def load_algorithm(path: Path, name: str) -> Algorithm:
    """`name` is an Algorithm, or just its `system` function."""
    return _from_source(read_text(path, _MAX_SOURCE_BYTES), path.name, name)


@lru_cache(maxsize=32)
def _from_source(source: str, file: str, name: str) -> Algorithm:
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
        arguments = list(inspect.signature(found).parameters)[1:]
        found = Algorithm(name, [*map(Parameter, arguments)], found, inspect.getdoc(found) or "")
    if not all(isinstance(p, Parameter) and p.name.isidentifier() for p in found.parameters):
        raise InputError(f"{file}:{name}: each parameter must be a Parameter with a plain name")
    return CustomAlgorithm.of(found.base, f"{file}:{name}", source)


def _failure(file: str, error: Exception) -> InputError:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f"{file}, line {lines[-1]}" if lines else file
    return InputError(f"{place}: {type(error).__name__}: {error}")

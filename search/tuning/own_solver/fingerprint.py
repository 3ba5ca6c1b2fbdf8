"""A hash of the user's code and data, which changes when they would run otherwise.

A pickle cannot serve as the hash: it differs from one process to the next, with a function's line
numbers and a notebook's cell numbers, and it holds no more than the name of a module's function.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import WRAPPER_ASSIGNMENTS, partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import scipy.sparse

from search.cluster.own_modules import OwnModules, with_inner
from search.cluster.shipping import Source
from search.tuning.own_solver.compat import released_name

_ATOMS = (type(None), bool, int, float, complex, str, range, type(...))
# The state of these libraries' wrappers is what they have cached or compiled so far.
_CACHING = ("functools", "joblib", "numba", "jax", "jaxlib", "torch", "tensorflow")


class OwnCode:
    """The hashes of a tuning's inputs, and the user's modules that they reach."""

    def __init__(self, run: Any, problem_class: Any, instances: Sequence[Any]) -> None:
        self.sources: dict[str, Source] = {}
        self.values: dict[tuple[str, str], tuple[str, Any]] = {}  # by module and name, with hashes
        self.being_imported: str | None = None
        self._hasher = hasher = Hasher()
        self.hashes = {"instances": hasher(list(instances)), "class": hasher(problem_class)}
        self._parts: dict[str, Any] = {"": hasher(run)}
        while names := sorted(hasher.modules.specs.keys() - self._parts.keys()):
            for name in names:
                self._add_module(name, hasher.modules.specs[name])
        self.hashes["function"] = hasher(sorted(self._parts.items()))

    def _add_module(self, name: str, spec: ModuleSpec) -> None:
        if getattr(spec, "_initializing", False):
            self.being_imported = name
        file = spec.origin if spec.has_location else None
        self._parts[name] = text = Path(file).read_bytes() if file else b""
        if file and not file.endswith(".py"):
            return  # compiled, so it is hashed but cannot travel
        folders = spec.submodule_search_locations
        self.sources[name] = Source(file, text, None if folders is None else list(folders))
        with suppress(SyntaxError):  # which the import will report, if it is ever reached
            self._parts[name] = code = compile(text, file or name, "exec", dont_inherit=True)
            self._hasher.modules.note_imports(code, spec.parent)
        if name in sys.modules:
            for member, value in members(sys.modules[name]).items():
                if not isinstance(value, ModuleType):
                    self._parts[f"{name}:{member}"] = digest = self._hasher(value)
                    self.values[name, member] = digest, value


class Hasher:
    """Hashes values by content. `modules` gathers the user's own modules that they reach."""

    def __init__(self) -> None:
        self.modules = OwnModules()
        self._seen: dict[int, tuple[Any, str]] = {}  # holds the value, so that its id stays its own

    def __call__(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            digest = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                digest.update(part if isinstance(part, bytes) else f"{self(part)},".encode())
            self._seen[id(value)] = value, digest.hexdigest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (bytes, bytearray):
            yield bytes(value)
        elif kind in (list, tuple):
            yield from value
        elif kind is dict:
            yield from value.items()
        elif kind in (set, frozenset):
            yield from sorted(map(self, value))
        elif kind is np.ndarray and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, value.tobytes())
        elif scipy.sparse.issparse(value):  # without the flags that it sets when it is used
            entries = value.tocoo(copy=True)
            entries.sum_duplicates()
            yield from (value.shape, entries.coords, entries.data)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif isinstance(value, FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, type):
            yield value.__qualname__
            if self.modules.is_own(value.__module__):
                yield from (value.__bases__, members(value))
        elif isinstance(value, ModuleType):
            # Code may reach any submodule that has been imported, by way of its package.
            for name in [
                name for name in sys.modules if f"{name}.".startswith(f"{value.__name__}.")
            ]:
                self.modules.note(name)
            yield value.__name__
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        else:
            yield from _object_parts(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        code, scope = function.__code__, function.__globals__
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that is still empty
                yield cell.cell_contents
        if not self.modules.is_own(scope.get("__name__") or "__main__"):
            yield from released_name(function.__module__, function.__qualname__)
            return
        self.modules.note_imports(code, scope.get("__package__"))
        steps = (step for inner in with_inner(code) for step in dis.get_instructions(inner))
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        yield from (code, function.__defaults__, function.__kwdefaults__, vars(function))
        yield {name: scope[name] for name in sorted(used) if name in scope}


def members(owner: type | ModuleType) -> dict[str, Any]:
    """What a class or module holds, without Python's own records."""
    return {
        name: value
        for name, value in vars(owner).items()
        if name.isidentifier() and (not name.startswith("__") or isinstance(value, FunctionType))
    }


def _object_parts(value: Any) -> list[Any]:
    """What pickling would keep of an object; of one that cannot be pickled, its attributes."""
    attributes = getattr(value, "__dict__", None)
    if isinstance(attributes, Mapping) and "__wrapped__" in attributes:
        wrapped = attributes["__wrapped__"]
        return [type(value), wrapped, *_wrapper_state(value, wrapped).items()]
    try:
        reduce: Any = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return [type(value), attributes]
    if isinstance(parts, str):
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _wrapper_state(wrapper: Any, wrapped: Any) -> dict[str, Any]:
    """What a wrapper adds to the function that it wraps. Empty fields add nothing."""
    if isinstance(wrapper, MethodType):  # it shows the attributes of its decorated function
        return {"self": wrapper.__self__, "function": wrapper.__func__}
    if isinstance(wrapper, np.vectorize):
        state = {name: getattr(wrapper, name) for name in ("otypes", "excluded", "signature")}
    elif type(wrapper).__module__.partition(".")[0] in _CACHING:
        state = {}
    else:
        kept: Any = object.__getstate__(wrapper)  # with slots, a pair of dictionaries
        state = kept[0] | kept[1] if isinstance(kept, tuple) else dict(vars(wrapper))
    if isinstance(wrapper, partial):
        state |= {"func": wrapper.func, "args": wrapper.args, "keywords": wrapper.keywords}
    copied = getattr(wrapped, "__dict__", {})
    return {
        name: value
        for name, value in state.items()
        if name not in WRAPPER_ASSIGNMENTS
        and value is not wrapped
        and value is not copied.get(name)
        and not _is_empty(value)
    }


def _is_empty(value: Any) -> bool:
    return value is None or (type(value) in (tuple, list, dict, set) and not value)

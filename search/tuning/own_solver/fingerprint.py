"""Hash a user's function and instances, so that a tuning resumes only if they are unchanged.

A pickle cannot serve as the hash: it differs from one process to the next, with a function's line
numbers and a notebook's cell numbers, and it holds no more than the name of a module's function.

Saved folders store these hashes, so a change to what is hashed, or to its order, locks them.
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
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from search.cluster.own_modules import OwnModules, walk_code
from search.cluster.shipping import ModuleSource
from search.tuning.own_solver.compat import is_later_public_name, released_name

_HASH_LENGTH = 16
_TYPES_HASHED_BY_REPR = (type(None), bool, int, float, complex, str, range, type(...))
_CYCLE = "itself"  # stands for a value that is met again while it is being hashed
_RUN_KEY = ""  # the user's function among the modules; no module has this name
# The state of these libraries' wrappers is what they have cached or compiled so far.
_CACHING_LIBRARIES = ("functools", "joblib", "numba", "jax", "jaxlib", "torch", "tensorflow")
_PICKLE_PROTOCOL = 4


class ModuleGlobal(NamedTuple):
    """A global variable of one of the user's modules, with its value and the value's hash."""

    module: str
    name: str
    value: Any
    digest: str


class Fingerprint:
    """The hashes of a user's function, problem class and instances, and the modules they use.

    Attributes
    ----------
    hashes : dict
        The hashes of the "instances", the "class" and the "function". The last one covers the code
        and the global variables of each of the user's modules that any of the three reaches.
    sources : dict
        The source of each of those modules, by the module's name.
    module_globals : list
        The global variables of those modules that have been imported.
    module_being_imported : str or None
        One of those modules whose import has not finished, if there is one.
    """

    def __init__(self, run: Any, problem_class: Any, instances: Sequence[Any]) -> None:
        self.sources: dict[str, ModuleSource] = {}
        self.module_globals: list[ModuleGlobal] = []
        self.module_being_imported: str | None = None
        self._hasher = Hasher()
        self.hashes = {
            "instances": self._hasher(list(instances)),
            "class": self._hasher(problem_class),
        }
        self._code_parts: dict[str, Any] = {_RUN_KEY: self._hasher(run)}
        self._add_reached_modules()
        self.hashes["function"] = self._hasher(sorted(self._code_parts.items()))

    def _add_reached_modules(self) -> None:
        """Add the user's modules that hashing has met, and in turn those that they reach."""
        specs = self._hasher.modules.specs
        while True:
            new_names = sorted(specs.keys() - self._code_parts.keys())
            if not new_names:
                return
            for name in new_names:
                self._add_module(name, specs[name])

    def _add_module(self, name: str, spec: ModuleSpec) -> None:
        if getattr(spec, "_initializing", False):
            self.module_being_imported = name
        file = spec.origin if spec.has_location else None
        content = Path(file).read_bytes() if file else b""
        self._code_parts[name] = content
        if file and not file.endswith(".py"):
            return  # a compiled module is hashed, but cannot be sent to a worker
        folders = spec.submodule_search_locations
        self.sources[name] = ModuleSource(file, content, None if folders is None else list(folders))
        with suppress(SyntaxError):  # which the import will report, if it is ever reached
            # Unlike the source, the bytecode does not change with comments and blank lines.
            code = compile(content, file or name, "exec", dont_inherit=True)
            self._code_parts[name] = code
            self._hasher.modules.note_imports(code, spec.parent)
        if name in sys.modules:
            self._add_globals(name)

    def _add_globals(self, module: str) -> None:
        for name, value in _members(sys.modules[module]).items():
            if not isinstance(value, ModuleType) and not is_later_public_name(name, value):
                digest = self._hasher(value)
                self._code_parts[f"{module}:{name}"] = digest
                self.module_globals.append(ModuleGlobal(module, name, value, digest))


class Hasher:
    """A callable that hashes any Python value by its content, the same in every process.

    The user's functions and classes are hashed by their code, and a library's by their names.
    `modules` collects the user's own modules that the hashed values refer to.
    """

    def __init__(self) -> None:
        self.modules = OwnModules()
        self._digests: dict[int, str] = {}  # by the value's id
        self._kept_alive: list[Any] = []  # so that no id is reused for another value

    def __call__(self, value: Any) -> str:
        if type(value) in _TYPES_HASHED_BY_REPR:
            return repr(value)
        key = id(value)
        if key not in self._digests:
            self._kept_alive.append(value)
            self._digests[key] = _CYCLE
            digest = hashlib.sha256(type(value).__name__.encode())
            for part in self._parts(value):
                if isinstance(part, bytes):
                    digest.update(part)
                else:
                    digest.update(f"{self(part)},".encode())
            self._digests[key] = digest.hexdigest()[:_HASH_LENGTH]
        return self._digests[key]

    def _parts(self, value: Any) -> Iterator[Any]:
        """Yield the bytes, and the further values to hash, that make up a value's content."""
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
                yield from (value.__bases__, _members(value))
        elif isinstance(value, ModuleType):
            self._note_with_submodules(value.__name__)
            yield value.__name__
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        else:
            yield from _object_parts(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        """Yield a function's closure, and then its name, or its code if it is the user's own."""
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell that is still empty
                yield cell.cell_contents
        namespace = function.__globals__
        if not self.modules.is_own(namespace.get("__name__") or "__main__"):
            yield from released_name(function.__module__, function.__qualname__)
            return
        code = function.__code__
        self.modules.note_imports(code, namespace.get("__package__"))
        yield from (code, function.__defaults__, function.__kwdefaults__, vars(function))
        yield {name: namespace[name] for name in _global_names(code) if name in namespace}

    def _note_with_submodules(self, package: str) -> None:
        """Note a module and its imported submodules, which code may reach as its attributes."""
        for name in list(sys.modules):
            if name == package or name.startswith(f"{package}."):
                self.modules.note(name)


def _global_names(code: CodeType) -> list[str]:
    """Return the sorted names of the globals that the code reads, in nested functions too."""
    names = set()
    for block in walk_code(code):
        for instruction in dis.get_instructions(block):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(instruction.argval)
    return sorted(names)


def _members(owner: type | ModuleType) -> dict[str, Any]:
    """Return the attributes of a class or a module, without Python's own, such as `__file__`."""
    return {
        name: value
        for name, value in vars(owner).items()
        if name.isidentifier() and (not name.startswith("__") or isinstance(value, FunctionType))
    }


def _object_parts(value: Any) -> list[Any]:
    """Return what pickling would keep of an object, or its attributes if it cannot be pickled."""
    attributes = getattr(value, "__dict__", None)
    if isinstance(attributes, Mapping) and "__wrapped__" in attributes:
        wrapped = attributes["__wrapped__"]
        return [type(value), wrapped, *_wrapper_state(value, wrapped).items()]
    try:
        reducer: Any = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:
        return [type(value), attributes]
    if isinstance(reduced, str):  # the name of a global
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _wrapper_state(wrapper: Any, wrapped: Any) -> dict[str, Any]:
    """Return the attributes that a wrapper adds to the function it wraps, except empty ones."""
    if isinstance(wrapper, MethodType):  # it shows the attributes of its decorated function
        return {"self": wrapper.__self__, "function": wrapper.__func__}
    state = _wrapper_attributes(wrapper)
    if isinstance(wrapper, partial):
        state |= {"func": wrapper.func, "args": wrapper.args, "keywords": wrapper.keywords}
    copied_from_wrapped = getattr(wrapped, "__dict__", {})
    return {
        name: value
        for name, value in state.items()
        if name not in WRAPPER_ASSIGNMENTS
        and value is not wrapped
        and value is not copied_from_wrapped.get(name)
        and not _is_empty(value)
    }


def _wrapper_attributes(wrapper: Any) -> dict[str, Any]:
    """Return the attributes of a function's wrapper, without those that are only a cache."""
    if isinstance(wrapper, np.vectorize):
        return {name: getattr(wrapper, name) for name in ("otypes", "excluded", "signature")}
    library, _, _ = type(wrapper).__module__.partition(".")
    if library in _CACHING_LIBRARIES:
        return {}
    state: Any = object.__getstate__(wrapper)
    if isinstance(state, tuple):  # the class has __slots__
        in_dict, in_slots = state
        return in_dict | in_slots
    return dict(vars(wrapper))


def _is_empty(value: Any) -> bool:
    return value is None or (type(value) in (tuple, list, dict, set) and not value)

"""Which of the user's code a value reaches, and a hash that changes when it would run otherwise.

A pickle cannot serve as the hash: it differs from one process to the next, with a function's line
numbers and a notebook's cell numbers, and it holds no more than the name of a module's function.
"""

import copyreg
import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import scipy.sparse

from search.siblings import ROOT

_OURS = ("search", "certifier", "lasso_bench", "tracking", "conf")
_ATOMS = (type(None), bool, int, float, complex, str, range, type(...))


class Hasher:
    """Hashes values by content. `modules` gathers the user's own modules that they reach."""

    def __init__(self) -> None:
        self.modules: dict[str, ModuleSpec] = {}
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

    def note_imports(self, code: CodeType, package: str | None) -> None:
        """Gather the modules that the code imports, inside its functions too."""
        for inner in _with_inner(code):
            steps = [s for s in dis.get_instructions(inner) if s.opname != "EXTENDED_ARG"]
            for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
                if step.opname == "IMPORT_NAME":
                    with suppress(ImportError):  # a relative import outside a package
                        module = resolve_name("." * level.argval + step.argval, package)
                        for name in (module, *(f"{module}.{n}" for n in names.argval or ())):
                            self._note(name)

    def _note(self, name: str) -> None:
        parent = name.rpartition(".")[0]
        if parent:
            self._note(parent)
        if name in self.modules or name == "__main__" or (parent and parent not in self.modules):
            return
        with suppress(ImportError, ValueError, KeyError):
            if name in sys.modules or not parent:
                spec = find_spec(name)
            else:  # without importing the parent
                folders = self.modules[parent].submodule_search_locations
                spec = PathFinder.find_spec(name, list(folders or ()))
            if spec and not _is_installed(spec):
                self.modules[name] = spec

    def _is_own(self, module: str) -> bool:
        self._note(module)
        is_script = module == "__main__" or not getattr(sys.modules.get(module), "__spec__", None)
        return is_script or module in self.modules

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
            if self._is_own(value.__module__):
                yield from (value.__bases__, members(value))
        elif isinstance(value, ModuleType):
            # Code may reach any submodule that has been imported, by way of its package.
            for name in [
                name for name in sys.modules if f"{name}.".startswith(f"{value.__name__}.")
            ]:
                self._note(name)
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
        if not self._is_own(scope.get("__name__") or "__main__"):
            yield from (function.__module__, function.__qualname__)
            return
        self.note_imports(code, scope.get("__package__"))
        steps = (step for inner in _with_inner(code) for step in dis.get_instructions(inner))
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
    if isinstance(attributes, Mapping) and "__wrapped__" in attributes:  # cached or compiled
        return [type(value), attributes["__wrapped__"]]
    try:
        reduce: Any = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return [type(value), attributes]
    if isinstance(parts, str):
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _is_installed(spec: ModuleSpec) -> bool:
    """Whether the module is Python's, a library's or ours, and so is on every node."""
    places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or ())
    if not places:
        return True
    path = Path(str(places[0])).resolve()
    return any(path.is_relative_to(folder) for folder in _library_folders()) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )


@cache
def _library_folders() -> list[Path]:
    libraries = map(Path, [sysconfig.get_path("stdlib"), *site.getsitepackages()])
    return [folder.resolve() for folder in (*libraries, *(ROOT / name for name in _OURS))]

"""The user's function and instances, packed to run on a worker that has none of their files.

cloudpickle carries what a script or a notebook defines. The user's own modules go as source, and
are imported on the worker; whatever the program has since changed in them is then put in place.
"""

import functools
import io
import pickle
import sys
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from certifier import InputError
from search.cluster.pool import Pool, Shared
from search.tuning.own_solver.own_code import Hasher, members
from search.tuning.own_solver.problem_class import ProblemClass

Program = tuple[Callable[..., Any], ProblemClass | None]
Pickled = NDArray[np.uint8]  # which Ray shares among workers, while it would copy bytes

_CACHED = type(functools.cache(len))
_opened: dict[str, Program] = {}  # in a worker: the latest parcel


@dataclass(frozen=True)
class _Source:
    file: str | None  # None for a folder without __init__.py
    text: bytes
    folders: list[str] | None  # of a package


@dataclass(frozen=True, eq=False)
class Parcel:
    program: Pickled
    instances: Sequence[Pickled]
    sources: Mapping[str, _Source]
    values: Mapping[tuple[str, str], tuple[str, Pickled]]  # of modules: a hash, and the value
    search_path: Sequence[str]
    hashes: Mapping[str, str]  # of the function, the instances and the class
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def size(self) -> int:
        values = (value for _, value in self.values.values())
        return sum(part.nbytes for part in (self.program, *self.instances, *values))

    def send(self, pool: Pool) -> Shared["Parcel"]:
        """The pool's later tasks can open it."""
        return pool.share(self)

    def open(self) -> Program:
        """Call it on a worker only, since it replaces modules."""
        if self.key not in _opened:
            _opened.clear()
            sys.meta_path[:] = [
                _Importer(self.sources),
                *(finder for finder in sys.meta_path if not isinstance(finder, _Importer)),
            ]
            # For compiled modules and imports by a computed name, where the files are in reach.
            sys.path += [folder for folder in self.search_path if folder not in sys.path]
            for name in self.sources:
                sys.modules.pop(name, None)  # an earlier tuning may have left another version
            modules = {name: import_module(name) for name, _ in self.values}
            hasher = Hasher()
            for (module, name), (digest, value) in self.values.items():
                if hasher(getattr(modules[module], name, ...)) != digest:
                    setattr(modules[module], name, pickle.loads(value.data))
            _opened[self.key] = pickle.loads(self.program.data)
        return _opened[self.key]

    def instance(self, number: int) -> Any:
        """A copy of its own for each run, which the solver may overwrite."""
        return pickle.loads(self.instances[number].data)


def pack(
    run: Callable[..., Any],
    problem_class: ProblemClass | None,
    instances: Sequence[Any],
    in_process: bool = False,
) -> Parcel:
    program = _pickled((run, problem_class), "the function, or something that it uses,")
    pickled = [_pickled(instance, "an instance") for instance in instances]
    hasher = Hasher()
    hashes = {"instances": hasher(list(instances)), "class": hasher(problem_class)}
    code: dict[str, Any] = {"": hasher(run)}
    sources, values = {}, {}
    while names := sorted(hasher.modules.keys() - code.keys()):
        for name in names:
            spec = hasher.modules[name]
            if getattr(spec, "_initializing", False):
                raise InputError(
                    f"the tuning starts while {name} is being imported, so workers would start "
                    'it again; put the call in a function, or under if __name__ == "__main__"'
                )
            file = spec.origin if spec.has_location else None
            code[name] = text = Path(file).read_bytes() if file else b""
            if file and not file.endswith(".py"):
                continue  # compiled, so it is hashed but cannot travel
            folders = spec.submodule_search_locations
            sources[name] = _Source(file, text, None if folders is None else list(folders))
            with suppress(SyntaxError):  # which the import will report, if it is ever reached
                code[name] = compile(text, file or name, "exec", dont_inherit=True)
                hasher.note_imports(code[name], spec.parent)
            for member, value in members(sys.modules[name]).items() if name in sys.modules else ():
                if not isinstance(value, ModuleType):
                    code[f"{name}:{member}"] = digest = hasher(value)
                    with suppress(InputError):  # the import makes a lock or a handle anew
                        values[name, member] = digest, _pickled(value, member)
    hashes["function"] = hasher(sorted(code.items()))
    search_path = [str(Path(folder).resolve()) for folder in sys.path]
    return Parcel(program, pickled, sources, values, search_path, hashes)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is _CACHED and value.__module__ == "__main__":  # else it goes by its name
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], settings: Mapping[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)


def _pickled(value: Any, what: str) -> Pickled:
    file = io.BytesIO()
    try:
        _Pickler(file, protocol=4).dump(value)
    except Exception as error:  # objects refuse with errors of every type
        raise InputError(
            f"{what} cannot be sent to the workers ({error}); create open files, locks and solver "
            "handles inside the function"
        ) from error
    return np.frombuffer(file.getbuffer(), np.uint8)


class _Importer(MetaPathFinder, Loader):
    def __init__(self, sources: Mapping[str, _Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (source := self._sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.file)
        spec.has_location = source.file is not None
        spec.submodule_search_locations = source.folders
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        code = compile(source.text, source.file or module.__name__, "exec", dont_inherit=True)
        exec(code, vars(module))

"""Pack a user's function and instances, so that they run on a worker without the user's files.

cloudpickle carries what a script or a notebook defines. The user's own modules are sent as source
and imported on the worker. Global variables that the user's program changed after importing those
modules are then set to their changed values.
"""

import copy
import pickle
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple, Self

from certifier import InputError
from search.cluster.pickling import Pickles, pickled
from search.cluster.pool import Pool, Shared
from search.cluster.shipping import ModuleArchive
from search.tuning.own_solver.fingerprint import Fingerprint, Hasher, ModuleGlobal
from search.tuning.own_solver.problem_class import ProblemClass


class UserCode(NamedTuple):
    """The user's function, and their problem class, whose mapping may hold functions too."""

    run: Callable[..., Any]
    problem_class: ProblemClass | None


_loaded_code: dict[str, UserCode] = {}  # in a worker: that of the latest payload, by its key


class Payload(ABC):
    """A user's function and instances, in a form that can be shared with a pool's workers."""

    hashes: Mapping[str, str]  # of the function, the instances and the problem class
    size = 0  # the bytes that the pool must store

    def send(self, pool: Pool) -> Shared[Self]:
        """Store the payload in the pool, and return the handle by which tasks fetch it."""
        return pool.share(self)

    @abstractmethod
    def open(self) -> UserCode:
        """Return the user's function and problem class, ready to be called in this process."""

    @abstractmethod
    def instance(self, position: int) -> Any:
        """Return a fresh copy of an instance, which the user's solver may overwrite."""


class _InProcessPayload(Payload):
    """A payload for `workers=0`, which holds the user's objects themselves and pickles nothing."""

    def __init__(self, code: UserCode, instances: Sequence[Any], fingerprint: Fingerprint) -> None:
        self.hashes = fingerprint.hashes
        self._code = code
        self._instances = instances
        with _as_input_error("an instance cannot be copied for each run"):
            for instance in instances:
                copy.deepcopy(instance)

    def open(self) -> UserCode:
        return self._code

    def instance(self, position: int) -> Any:
        return copy.deepcopy(self._instances[position])


class _PickledPayload(Payload):
    """A payload for workers in other processes.

    Every run fetches it, so it consists of a few arrays however many instances there are.
    """

    def __init__(self, code: UserCode, instances: Sequence[Any], fingerprint: Fingerprint) -> None:
        if fingerprint.module_being_imported:
            raise InputError(
                f"the tuning starts while {fingerprint.module_being_imported} is being imported, "
                "so workers would start it again; put the call in a function, or under "
                'if __name__ == "__main__"'
            )
        self.hashes = fingerprint.hashes
        self._key = uuid.uuid4().hex
        self._modules = ModuleArchive.of(fingerprint.sources)
        with _as_input_error(
            "the function, or something that it uses, cannot be sent to the workers"
        ):
            self._code = pickled(code)
        with _as_input_error("an instance cannot be sent to the workers"):
            self._instances = Pickles(instances)
        self._globals = pickled(_with_pickled_values(fingerprint.module_globals))
        arrays = (self._code, self._instances.buffer, self._globals, self._modules.archive)
        self.size = sum(array.nbytes for array in arrays)

    def open(self) -> UserCode:
        """Import the user's modules and unpickle their code.

        Call this on a worker only, since it replaces modules of the same names.
        """
        if self._key not in _loaded_code:
            _loaded_code.clear()
            self._modules.unpack()
            _restore_globals(pickle.loads(self._globals.data))
            _loaded_code[self._key] = pickle.loads(self._code.data)
        return _loaded_code[self._key]

    def instance(self, position: int) -> Any:
        return self._instances.load(position)


def pack(
    run: Callable[..., Any],
    problem_class: ProblemClass | None,
    instances: Sequence[Any],
    in_process: bool = False,
) -> Payload:
    """Hash a user's function and instances, and pack them for the workers.

    With `in_process`, nothing is pickled. Raises InputError for what cannot be copied or sent.
    """
    code = UserCode(run, problem_class)
    fingerprint = Fingerprint(run, problem_class, instances)
    if in_process:
        return _InProcessPayload(code, instances, fingerprint)
    return _PickledPayload(code, instances, fingerprint)


def _with_pickled_values(variables: Sequence[ModuleGlobal]) -> list[ModuleGlobal]:
    """Return the global variables that can be pickled, each with its pickle as its value."""
    picklable = []
    for variable in variables:
        with suppress(Exception):  # the worker's import makes a lock or a handle anew
            picklable.append(variable._replace(value=pickled(variable.value).tobytes()))
    return picklable


def _restore_globals(variables: Sequence[ModuleGlobal]) -> None:
    """Import the user's modules, and unpickle each global that the import gave another value."""
    modules = {variable.module: import_module(variable.module) for variable in variables}
    hasher = Hasher()
    for variable in variables:
        module = modules[variable.module]
        imported_value = getattr(module, variable.name, ...)  # not None, which may be the value
        if hasher(imported_value) != variable.digest:
            setattr(module, variable.name, pickle.loads(variable.value))


@contextmanager
def _as_input_error(complaint: str) -> Iterator[None]:
    """Turn any failure to copy or pickle a user's object into an InputError with advice."""
    try:
        yield
    except Exception as error:  # objects refuse with errors of every type
        raise InputError(
            f"{complaint} ({error}); create open files, locks and solver handles inside the "
            "function"
        ) from error

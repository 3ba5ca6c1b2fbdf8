"""The user's function and instances, packed to run on a worker that has none of their files.

cloudpickle carries what a script or a notebook defines. The user's own modules go as source, and
are imported on the worker; whatever the program has since changed in them is then put in place.
"""

import copy
import pickle
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Self

from certifier import InputError
from search.cluster.pickling import Pickles, pickled
from search.cluster.pool import Pool, Shared
from search.cluster.shipping import Shipment
from search.tuning.own_solver.fingerprint import Hasher, OwnCode
from search.tuning.own_solver.problem_class import ProblemClass

Program = tuple[Callable[..., Any], ProblemClass | None]

_opened: dict[str, Program] = {}  # in a worker: the latest parcel


class Parcel(ABC):
    hashes: Mapping[str, str]  # of the function, the instances and the class
    size = 0  # in bytes, of what the pool must store

    def send(self, pool: Pool) -> Shared[Self]:
        return pool.share(self)

    @abstractmethod
    def open(self) -> Program: ...

    @abstractmethod
    def instance(self, number: int) -> Any:
        """A copy of its own for each run, which the solver may overwrite."""


class _InProcessParcel(Parcel):
    def __init__(self, program: Program, instances: Sequence[Any], code: OwnCode) -> None:
        self.hashes, self._program, self._instances = code.hashes, program, instances
        with _refusing("an instance cannot be copied for each run"):
            for instance in instances:
                copy.deepcopy(instance)

    def open(self) -> Program:
        return self._program

    def instance(self, number: int) -> Any:
        return copy.deepcopy(self._instances[number])


class _PickledParcel(Parcel):
    """Every run fetches it, so it is a few arrays however many instances there are."""

    def __init__(self, program: Program, instances: Sequence[Any], code: OwnCode) -> None:
        if code.being_imported:
            raise InputError(
                f"the tuning starts while {code.being_imported} is being imported, so workers "
                "would start it again; put the call in a function, or under "
                'if __name__ == "__main__"'
            )
        self.hashes, self._key = code.hashes, uuid.uuid4().hex
        self._modules = Shipment.of(code.sources)
        with _refusing("the function, or something that it uses, cannot be sent to the workers"):
            self._function = pickled(program)
        with _refusing("an instance cannot be sent to the workers"):
            self._instances = Pickles(instances)
        values = {}
        for place, (digest, value) in code.values.items():
            with suppress(Exception):  # the import makes a lock or a handle anew
                values[place] = digest, pickled(value).tobytes()
        self._values = pickled(values)
        parts = self._function, self._instances.buffer, self._values, self._modules.archive
        self.size = sum(part.nbytes for part in parts)

    def open(self) -> Program:
        """Call it on a worker only, since it replaces modules."""
        if self._key not in _opened:
            _opened.clear()
            self._modules.unpack()
            values, hasher = pickle.loads(self._values.data), Hasher()
            modules = {name: import_module(name) for name, _ in values}
            for (module, name), (digest, value) in values.items():
                if hasher(getattr(modules[module], name, ...)) != digest:
                    setattr(modules[module], name, pickle.loads(value))
            _opened[self._key] = pickle.loads(self._function.data)
        return _opened[self._key]

    def instance(self, number: int) -> Any:
        return self._instances.load(number)


def pack(
    run: Callable[..., Any],
    problem_class: ProblemClass | None,
    instances: Sequence[Any],
    in_process: bool = False,
) -> Parcel:
    kind = _InProcessParcel if in_process else _PickledParcel
    return kind((run, problem_class), instances, OwnCode(run, problem_class, instances))


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # objects refuse with errors of every type
        raise InputError(
            f"{what} ({error}); create open files, locks and solver handles inside the function"
        ) from error

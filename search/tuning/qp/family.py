"""The user's instances, checked against each other and split into tuned on and held out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from certifier import InputError
from search.tuning.driver import fingerprint
from search.tuning.qp.files import in_order, read_qp
from search.tuning.qp.program import Qp
from search.tuning.qp.reference import Solved, check_convex, solve_accurately
from search.tuning.split import Split, draw, listed

MAX_INSTANCES = 1000
_MOST_TUNED = 48  # more would not be looked at, so the others are held out


@dataclass(frozen=True)
class QpFamily:
    """`tuned` and `held_out` are positions in `solved`. A repeated instance is in neither."""

    solved: Sequence[Solved]
    tuned: Sequence[int]
    held_out: Sequence[int]
    is_shared: bool  # all have one P and A
    fingerprint: str

    @property
    def split(self) -> Split:
        return Split(self.tuned, self.held_out)

    @property
    def instances(self) -> list[Qp]:
        return [each.qp for each in self.solved]

    @property
    def is_equality(self) -> Any:
        """For each row, whether it is an equality in every instance."""
        return np.all([qp.l == qp.u for qp in self.instances], axis=0)


def as_instances(given: Any) -> Iterator[Qp]:
    """From paths, dictionaries of arrays, tuples (P, q, A, l, u) or Qp: one, or several."""
    if isinstance(given, str | PathLike | Mapping | Qp) or _is_five_arrays(given):
        given = [given]
    items = listed(given, "instances", MAX_INSTANCES)
    if all(isinstance(item, str | PathLike) for item in items):
        items = in_order(items)
    if not 1 <= len(items) <= MAX_INSTANCES:
        raise InputError(f"give from 1 to {MAX_INSTANCES:,} instances")
    for number, item in enumerate(items):
        name = f"instance {number}"
        if isinstance(item, str | PathLike):
            yield read_qp(item)
        elif isinstance(item, Qp):
            yield replace(item, name=item.name or name)
        elif isinstance(item, Mapping):
            yield Qp.of(item, name)
        elif _is_five_arrays(item):
            yield Qp.of(dict(zip("PqAlu", item, strict=True)), name)
        else:
            raise InputError(f"{name} must be a path, a dictionary of arrays, or (P, q, A, l, u)")


def _is_five_arrays(item: Any) -> bool:
    is_five = isinstance(item, tuple | list) and len(item) == 5
    return is_five and hasattr(item[2], "shape")


def gather(given: Iterable[Qp], is_warm: bool, seed: int) -> QpFamily:
    """Refuses an instance that does not fit the first, or that has no solution."""
    instances: list[Qp] = []
    for qp in given:
        first = instances[0] if instances else qp
        if (qp.A.shape, qp.blocks) != (first.A.shape, first.blocks):
            raise InputError(
                f"{qp.name}: {_shape(qp)}, but {first.name} has {_shape(first)}; "
                "tune each shape by itself"
            )
        if instances and qp.shares_matrices_with(first):
            qp = replace(qp, P=first.P, A=first.A)
        else:
            check_convex(qp)
        instances.append(qp)
    solved = [solve_accurately(qp) for qp in instances]
    if is_warm:
        if len(solved) == 1:
            raise InputError("warm starts need a sequence of instances; give several")
        solved[1:] = [replace(b, start=(a.x, a.y)) for a, b in itertools.pairwise(solved)]

    marks = [fingerprint(*qp.arrays.values()) for qp in instances]
    distinct = [index for index, mark in enumerate(marks) if marks.index(mark) == index]
    two_thirds = len(distinct) - (len(distinct) + 1) // 3
    tuned, held_out = draw(distinct, min(two_thirds, _MOST_TUNED), seed)
    is_shared = all(qp.A is instances[0].A for qp in instances)
    whole = fingerprint(np.array(marks, dtype="S"))
    return QpFamily(solved, tuned, sorted(held_out), is_shared, whole)


def _shape(qp: Qp) -> str:
    blocks = ", ".join(f"{rows} of {name}" for name, rows in qp.blocks.items())
    size = f"{qp.A.shape[1]} variables and {qp.A.shape[0]} rows"
    return f"{size} ({blocks})" if blocks else size

"""Instances from a user's function, drawn on the workers."""

import inspect
import itertools
import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from certifier import InputError
from certifier.support.limits import whole_number
from search.cluster.pool import Pool, Shared
from search.cluster.process_state import random_states_kept
from search.tuning.own_solver.payload import Parcel, pack
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.problem import MAX_INSTANCES, Qp

TUNING, CHECKING = 0, 1  # streams of random numbers, so that a check never meets a tuned instance
_A_TASK = 200


class InstanceGenerator:
    """A function that draws an instance, and how many to draw."""

    def __init__(
        self, draw: Callable[..., Any], count: int, seed: int, stream: int, in_process: bool
    ) -> None:
        self.count = whole_number("draws", count, 1, MAX_INSTANCES)
        self.parcel, self.entropy = pack(draw, None, [], in_process=in_process), (seed, stream)
        # One is drawn here, so that a fault of the function is told before anything starts.
        (self.first,) = _drawn(draw, self.entropy, range(1))

    def instances(self, pool: Pool) -> list[Qp]:
        parts = [range(k, min(k + _A_TASK, self.count)) for k in range(0, self.count, _A_TASK)]
        drawing = partial(_draw_part, self.parcel.send(pool), self.entropy)
        return [*itertools.chain(*pool.map(drawing, parts))]


def _draw_part(shared: Shared[Parcel], entropy: tuple[int, int], numbers: range) -> list[Qp]:
    return _drawn(shared.get().open()[0], entropy, numbers)


def _drawn(draw: Callable[..., Any], entropy: tuple[int, int], numbers: Sequence[int]) -> list[Qp]:
    takes_generator = bool(inspect.signature(draw).parameters)
    instances: list[Qp] = []
    with random_states_kept():
        for number in numbers:
            generator = np.random.default_rng([*entropy, number])
            # For a function that draws from Python's or NumPy's own generator.
            random.seed(seed := int(generator.integers(2**32)))
            np.random.seed(seed)
            try:
                instance = draw(generator) if takes_generator else draw()
            except Exception as error:
                raise InputError(f"draw {number}: the function raised {error!r:.300}") from error
            instances.append(_one(instance, f"draw {number}", instances[0] if instances else None))
    return instances


def _one(given: Any, name: str, first: Qp | None) -> Qp:
    """With vectors of its own, since the function may fill the same arrays again."""
    try:
        qp, *others = as_instances([given])
    except InputError as error:
        raise InputError(f"{name}: {str(error).removeprefix('instance 0').lstrip(': ')}") from None
    if others:
        raise InputError(f"{name}: the function must return one instance, not {1 + len(others)}")
    is_alike = first is not None and qp.A.shape == first.A.shape and qp.shares_matrices_with(first)
    shared = first if first and is_alike else qp
    return replace(
        qp, P=shared.P, A=shared.A, q=qp.q.copy(), l=qp.l.copy(), u=qp.u.copy(), name=name
    )

"""Draw random quadratic programs from a user's function, in parallel and reproducibly."""

import inspect
import itertools
import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from certifier import InputError
from certifier.support.limits import whole_number
from search.cluster.in_process import InProcessPool
from search.cluster.pool import Pool, Shared
from search.cluster.process_state import random_states_reserved
from search.tuning.own_solver.payload import Payload, pack
from search.tuning.qp.hashes import exact_hashes
from search.tuning.qp.io.cvxpy_input import is_cvxpy_problem, present_arrays
from search.tuning.qp.io.cvxpy_lists import LayoutCheck
from search.tuning.qp.io.instances import SUPPORTED_FORMS, as_instances, has_supported_form
from search.tuning.qp.problem import EmptyRowError, Qp
from search.tuning.qp.validation.limits import MAX_INSTANCES

# Separate streams of random numbers, so that a check never meets an instance that was tuned on.
TUNING = 0
CHECKING = 1

_DRAWS_PER_TASK = 200


class _Seeds(NamedTuple):
    """The source of a random generator for each draw, whichever worker makes that draw."""

    seed: int
    stream: int

    def generator_for(self, index: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.stream, index])


class InstanceGenerator:
    """A user's function that returns a random quadratic program, and how many to draw from it.

    `first` is the first instance drawn, and `payload` is the function, packed for the workers.
    """

    def __init__(
        self, draw: Callable[..., Any], count: int, seed: int, stream: int, in_process: bool
    ) -> None:
        self.count = whole_number("draws", count, 1, MAX_INSTANCES)
        self.payload = pack(draw, problem_class=None, instances=[], in_process=in_process)
        self._seeds = _Seeds(seed, stream)
        self._layouts = LayoutCheck()
        self._draw_here = partial(_draw_instances, draw, self._seeds, self._layouts)
        # Drawn at once, so that an error in the function is reported before any work starts.
        [self.first] = self._draw_here([0])

    def instances(self, pool: Pool) -> list[Qp]:
        """Draw all `count` instances, on the pool's workers if the seeds alone decide them.

        A function with a state of its own, such as a generator that it closes over, is called in
        this process. Each worker would get a copy of that state, and repeat the others' draws.
        """
        here = InProcessPool()
        [first_again] = here.map(self._draw_here, [[0]])
        batches = [
            range(start, min(start + _DRAWS_PER_TASK, self.count))
            for start in range(1, self.count, _DRAWS_PER_TASK)
        ]
        if exact_hashes(first_again) == exact_hashes([self.first]):
            draw = partial(_draw_on_worker, self.payload.send(pool), self._seeds, self._layouts)
            others = pool.map(draw, batches)
        else:
            others = here.map(self._draw_here, batches)
        return list(itertools.chain(first_again, *others))


def _draw_on_worker(
    payload: Shared[Payload], seeds: _Seeds, layouts: LayoutCheck, indices: range
) -> list[Qp]:
    draw, _ = payload.get().open()
    return _draw_instances(draw, seeds, layouts, indices)


def _draw_instances(
    draw: Callable[..., Any], seeds: _Seeds, layouts: LayoutCheck, indices: Sequence[int]
) -> list[Qp]:
    """Call the user's function `draw` once for each index, with that index's random seed."""
    takes_generator = bool(inspect.signature(draw).parameters)
    instances: list[Qp] = []
    with random_states_reserved():
        for index in indices:
            name = f"draw {index}"
            generator = seeds.generator_for(index)
            _seed_global_generators(generator)
            try:
                returned = draw(generator) if takes_generator else draw()
            except EmptyRowError as error:  # from `Qp.of`; the draw is merely infeasible
                returned = error.qp
            except Exception as error:
                raise InputError(f"{name}: the function raised {error!r:.300}") from error
            if is_cvxpy_problem(returned):
                returned = present_arrays(returned, name, layouts)
            qp = _as_instance(returned, name)
            if instances:
                qp = _sharing_matrices_if_equal(qp, instances[0])
            instances.append(qp)
    return instances


def _seed_global_generators(generator: np.random.Generator) -> None:
    """Seed Python's and NumPy's global generators, from which the user's function may draw."""
    seed = int(generator.integers(2**32))
    random.seed(seed)
    np.random.seed(seed)


def _as_instance(returned: Any, name: str) -> Qp:
    """Convert what the user's function returned to a single `Qp` called `name`."""
    if not has_supported_form(returned):
        raise InputError(f"{name}: must be {SUPPORTED_FORMS}")
    try:
        instances = as_instances([returned])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if len(instances) > 1:
        raise InputError(f"{name}: the function must return one instance, not {len(instances)}")
    [qp] = instances
    # The vectors are copied, since the function may fill the same arrays again.
    return replace(qp, q=qp.q.copy(), l=qp.l.copy(), u=qp.u.copy(), name=name)


def _sharing_matrices_if_equal(qp: Qp, other: Qp) -> Qp:
    """Return `qp` with the P and A objects of `other` if they are equal, which saves memory."""
    if qp.A.shape == other.A.shape and qp.shares_matrices_with(other):
        return replace(qp, P=other.P, A=other.A)
    return qp

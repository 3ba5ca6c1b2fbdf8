"""Preparing instances: those without a solution, repeats, and starting points."""

import numpy as np
import pytest

from certifier import InputError
from search.cluster.in_process import InProcessPool
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.options import QpOptions
from tests.search.tuning.qp import controller
from tests.search.tuning.qp.running import family_of

P = np.array([[4.0, 1], [1, 2]])
A = np.array([[1.0, 1], [1, 0], [0, 1]])
DEMO = {"P": P, "q": [1, 1], "A": A, "l": [1, 0, 0], "u": [1, 0.7, 0.7]}


def test_a_repeated_instance_is_never_held_out():
    distinct = [(P, np.array([1.0, k]), A, DEMO["l"], DEMO["u"]) for k in range(6)]
    family = family_of(as_instances(distinct * 2), QpOptions(start="warm"))
    assert sorted([*family.tuned_on, *family.held_out]) == [*range(6)] and len(family.held_out) == 2
    first, fourth = family.samples([0, 3], InProcessPool())
    assert first.start is None and fourth.start[0] is family.references[2].x


@pytest.mark.parametrize("steps", [12, 300])
def test_steps_without_a_solution_are_named_at_once_or_left_out(steps):
    log = controller.log(steps, 1)
    log["l"][[2, 7, 8, 9], -1], log["u"][[2, 7, 8, 9], -1] = 50, 60
    with pytest.raises(
        InputError, match=r"4 infeasible: .*2\D*, .*7\D* to .*9\D*; --skip-infeasible"
    ):
        family_of(as_instances(log))
    family = family_of(as_instances(log), skip_infeasible=True)
    assert (
        len(family.skipped) == 4 and len(family.instances) == len(family.default_runs) == steps - 4
    )


@pytest.mark.parametrize("steps", [12, 300])
def test_a_step_with_crossed_bounds_is_named_or_left_out(steps):
    log = controller.log(steps, 1)
    log["l"][2, 3] = 2
    with pytest.raises(InputError, match=r"^instance 2: infeasible: row 3 .*; --skip-infeasible"):
        family_of(as_instances(log))
    assert len(family_of(as_instances(log), skip_infeasible=True).instances) == steps - 1


@pytest.mark.parametrize("count", [12, 150])
def test_no_copy_is_held_out_in_any_precision(count):
    steps = controller.drawn(count, seed=0)
    rounded = [{name: array.astype(np.float32) for name, array in step.items()} for step in steps]
    family = family_of(as_instances(steps + rounded))
    held_out = [position % count for position in family.held_out]
    assert len(set(held_out)) == len(held_out) == len(family.held_out_stretches or held_out) > 0
    assert set(held_out).isdisjoint(position % count for position in family.tuned_on)

"""Copies, instances that were tuned on, and logs add nothing to the bound."""

import random

import numpy as np
import pytest
import scipy.sparse as sp

from admm_tune import check, read_qps
from search.tuning.qp.check import independence
from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.io.instances import as_instances
from tests.paths import FIXTURES
from tests.search.tuning.qp import controller

NEW = controller.drawn(25, seed=1)


def in_float(step):
    return {name: array.astype(np.float32) for name, array in step.items()}


def with_negative_zeros(step):
    return {name: np.where(array == 0, -0.0, array) for name, array in step.items()}


def with_stored_zeros(step):
    A = sp.csc_matrix(np.ones(step["A"].shape))
    A.data = step["A"].ravel(order="F")
    return step | {"A": A}


def share_of(draws):
    return pytest.approx(0.05 ** (1 / draws))


@pytest.mark.parametrize("stored", [dict, in_float, with_negative_zeros, with_stored_zeros])
def test_copies_and_instances_that_were_tuned_on_are_not_counted(folder, tuned_on, stored):
    new = [*NEW, controller.at([0, 0])]
    mixed = [*new, *map(stored, new * 2 + tuned_on)]
    order = np.random.default_rng(0).permutation(len(mixed))
    found = check(folder, [mixed[k] for k in order], independent=True)
    assert found.bound["share"] == share_of(26)
    assert found.caveats == [CheckCaveat.SOME_TUNED_ON, CheckCaveat.SOME_REPEATED]
    record = found.to_dict()
    assert record["tuned_on"] == np.flatnonzero(order >= 78).tolist()
    assert len(record["repeated"]) == 52 and "52 of the 108" in str(found)


def test_instances_that_differ_only_in_a_matrix_are_no_copies(folder):
    factors = np.random.default_rng(0).uniform(1, 2, 25)
    steps = [NEW[0] | {"P": factor * controller.P} for factor in factors]
    assert check(folder, steps, independent=True).bound["share"] == share_of(25)
    in_order = [steps[k] for k in np.argsort(factors)]
    assert check(folder, in_order, independent=True).caveats == [CheckCaveat.LOOKS_LIKE_LOG]


def seeds_numpy():
    np.random.seed(3)
    return controller.draw(np.random)


@pytest.mark.parametrize("draw", [lambda _: controller.draw(np.random.default_rng(7)), seeds_numpy])
def test_a_function_with_a_seed_of_its_own_gives_no_bound(folder, draw):
    found = check(folder, draw, draws=30, workers=0)
    assert found.bound is None and not found.is_independent
    assert found.caveats == [CheckCaveat.ALL_EQUAL] and "set no seed" in str(found)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: controller.draw(np.random),
        lambda: controller.at([random.uniform(-2, 2), random.uniform(-2, 2)]),
    ],
)
def test_a_function_may_use_the_global_generators(folder, draw):
    found = check(folder, draw, draws=30, workers=0)
    assert found.bound["share"] == share_of(30) and not found.warnings


def test_a_function_that_replays_a_log_gives_no_bound(folder):
    positions = iter(np.linspace(-2, 2, 50).tolist())
    found = check(folder, lambda: controller.at([next(positions), 0]), draws=40, workers=0)
    assert found.bound is None and found.caveats == [CheckCaveat.LOOKS_LIKE_LOG]


def test_a_discrete_source_gets_a_lower_share_and_its_failures_all_count(folder):
    states = [*NEW[:7], controller.infeasible(NEW[7])]

    def draw(generator):
        return states[generator.integers(8)]

    skipped = check(folder, draw, draws=80, workers=0, skip_infeasible=True)
    assert skipped.bound["share"] == share_of(7) and "agrees by chance" in str(skipped)
    counted = check(folder, draw, draws=80, workers=0)
    assert counted.unsolved > 1 and counted.bound["share"] < 7 / (7 + counted.unsolved)


def test_a_function_that_closes_over_a_generator_repeats_on_no_worker(folder, shared_ray):
    def checked(workers):
        generator = np.random.default_rng(5)
        return check(folder, lambda: controller.draw(generator), draws=450, workers=workers)

    here, there = checked(0), checked(2)
    assert there.iterations == here.iterations
    assert there.bound["share"] == share_of(450) and not there.warnings


def test_a_folder_without_fingerprints_knows_its_instances_by_their_values():
    steps = read_qps(FIXTURES / "recordings-1/vectors.npz")
    new = read_qps(FIXTURES / "checks-1/draws.npz")
    for given in (steps[::-1], [*new, steps[4]]):
        found = check(FIXTURES / "qp-3", given, independent=True)
        assert found.bound is None and found.caveats == [CheckCaveat.MAY_BE_TUNED_ON]


def test_few_independent_draws_are_not_taken_for_a_log():
    positions = np.random.default_rng(0).uniform(-2, 2, (100, 20))
    steps = as_instances(controller.stacked([controller.at([p, 0]) for p in positions.flat]))
    samples = [steps[start : start + 20] for start in range(0, len(steps), 20)]
    assert not any(map(independence._looks_like_log, samples))
    assert independence._looks_like_log(as_instances(controller.log(100, 1.5)))

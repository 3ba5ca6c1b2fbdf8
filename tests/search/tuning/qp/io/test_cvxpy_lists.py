import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.lin_ops.lin_utils import ID_COUNTER

from certifier import InputError
from search.tuning import check, from_cvxpy, tune_qp
from search.tuning.qp.io.instances import as_instances
from tests.search.tuning.qp.io.demo import DEMO, value

TARGETS = np.random.default_rng(0).normal(size=(6, 2))


def nearest(target, names=(None, None), swapped=False, created_backwards=False):
    """A problem with new variables x and y, whose optimal value is |min(target, 0)|² + 2."""
    order = slice(None, None, -1 if created_backwards else 1)
    x, y = [cp.Variable(target.shape, name=name) for name in names[order]][order]
    terms = [cp.sum_squares(x - target), cp.sum_squares(y)]
    return cp.Problem(cp.Minimize(sum(terms[::-1] if swapped else terms)), [x >= 0, y >= 1])


def optimum(target):
    return (target.clip(max=0) ** 2).sum() + 2


@pytest.mark.parametrize("convert", [from_cvxpy, as_instances])
def test_each_problem_is_an_instance(convert):
    qps = convert(nearest(target) for target in TARGETS[:5])  # as many as (P, q, A, l, u)
    assert [*map(value, qps)] == pytest.approx([*map(optimum, TARGETS[:5])])
    assert qps[4].name == "instance 4" and qps[4].A is qps[0].A


def test_problems_mix_with_other_instances():
    qps = as_instances([DEMO, nearest(TARGETS[2])])
    assert [*map(value, qps)] == pytest.approx([1.88, optimum(TARGETS[2])])
    assert qps[1].name == "instance 1"


def test_a_list_is_tuned_on_and_a_function_may_draw_problems():
    tuning = tune_qp([*map(nearest, TARGETS)], trials=12, workers=0)
    listed = check(tuning, [*map(nearest, -TARGETS)])
    drawn = check(tuning, lambda random: nearest(random.normal(size=2)), draws=4, workers=0)
    assert [len(each.names) for each in (listed, drawn)] == [6, 4]
    assert all(
        run.iterations for each in (listed, drawn) for runs in each.runs.values() for run in runs
    )

    with pytest.raises(InputError, match=r"draw \d+: it uses the variables .* but draw 0"):
        check(tuning, lambda r: nearest(TARGETS[0], swapped=r.random() < 0.5), draws=9, workers=0)
    with pytest.raises(InputError, match=r"instance 1: .* tune each shape by itself"):
        tune_qp([nearest(np.ones(2)), nearest(np.ones(3))], workers=0)


@pytest.mark.parametrize("names", [(None, None), ("x", "y")])
def test_another_order_of_the_variables_is_refused(names):
    with pytest.raises(InputError, match=r"instance 1: it uses the variables .* but instance 0"):
        from_cvxpy([nearest(TARGETS[0], names), nearest(TARGETS[1], names, swapped=True)])


@pytest.mark.parametrize(
    "other", [{"names": ("x", "y"), "created_backwards": True}, {"names": ("x1", "y1")}]
)
def test_variables_are_matched_by_name_or_else_by_age(other):
    first, second = from_cvxpy([nearest(TARGETS[0], ("x", "y")), nearest(TARGETS[1], **other)])
    assert first.P is second.P and first.A is second.A


def test_an_equality_in_place_of_an_inequality_is_refused():
    x = cp.Variable(2)
    problems = [
        cp.Problem(cp.Minimize(cp.sum(x)), [x[0] >= 0, row]) for row in (x[1] >= 0, x[1] == 0)
    ]
    with pytest.raises(InputError, match="equalities are 1 of its rows, but 0 in instance 0"):
        from_cvxpy(problems)


def test_parameters_that_were_set_in_a_loop_are_noticed(capsys):
    target = cp.Parameter(2, name="target", value=TARGETS[0])
    with pytest.raises(InputError, match="instance 1 is the same CVXPY problem as instance 0"):
        as_instances([nearest(target)] * 2)
    with pytest.raises(InputError, match=r"share the parameter target.* all equal"):
        as_instances([nearest(target), nearest(target)])
    assert len(as_instances([nearest(target), nearest(-target)])) == 2
    assert "share the parameter target" in capsys.readouterr().err
    assert len(as_instances([nearest(TARGETS[0])] * 2)) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([[nearest(TARGETS[0]), DEMO]], "instance 1 must be a CVXPY problem, not dict"),
        ([[nearest(TARGETS[0])], [{}]], "values are for the parameters of one CVXPY problem"),
        ([[nearest(cp.Parameter(2, name="t"))]], "instance 0: the parameter t has no value"),
        ([[cp.Problem(cp.Minimize(0))]], "instance 0: it has no variables"),
        ([None], "give a CVXPY problem"),
    ],
)
def test_a_bad_list_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        from_cvxpy(*arguments)


def test_a_problem_from_another_process_keeps_its_variables_apart(monkeypatch):
    first_id = ID_COUNTER.count
    xs = [cp.Variable(2) for _ in range(60)]
    cost = sum(cp.sum_squares(x - 2) for x in xs)
    pickled = pickle.dumps(cp.Problem(cp.Minimize(cost), [x <= 1 for x in xs]))
    monkeypatch.setattr(ID_COUNTER, "count", first_id)
    [qp] = from_cvxpy([pickle.loads(pickled)])
    assert len(qp.q) == 240 and value(qp) == pytest.approx(120)

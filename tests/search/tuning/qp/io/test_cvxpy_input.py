import cvxpy as cp
import pytest

from search.tuning import from_cvxpy
from search.tuning.qp.io.instances import as_instances
from tests.search.tuning.qp.io.demo import value


@pytest.mark.parametrize("sign", [1, -1])
def test_cvxpy_keeps_its_own_value_and_follows_callbacks(sign):
    x, target, hidden = cp.Variable(2), cp.Parameter(2), cp.Parameter()
    doubled = cp.CallbackParam(lambda: 2 * hidden.value)
    cost = cp.sum_squares(x - target) + doubled + 3
    problem = cp.Problem(cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost), [x <= doubled])
    qps = from_cvxpy(problem, [{target: [3, 0], hidden: k} for k in (0.5, 1)])
    assert [*map(value, as_instances(qps))] == pytest.approx([8 * sign, 6 * sign])
    assert hidden.value is None and qps[0].A is qps[1].A

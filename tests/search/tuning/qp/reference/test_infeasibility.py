import pickle

import numpy as np
import pytest

from search.tuning.qp.reference.solution import (
    NoSolution,
    Obstacle,
    solve_accurately,
)
from tests.search.tuning.qp.reference.programs import EYE, INF, SUM, UNITS, in_units, program


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("data", "kind"),
    [
        ((EYE, [1, 1], SUM, [1, 0, 0], [1, 0.5, 0.499]), Obstacle.INFEASIBLE),
        ((None, [0, -1], [[1, 0], [1, 0]], [1, -INF], [INF, 0]), Obstacle.INFEASIBLE),
        ((np.diag([1, 0]), [1, -1e-3], SUM, [0, -1e9, 0], [INF, 1e9, INF]), Obstacle.UNBOUNDED),
        (([[1, -1], [-1, 1]], [-1, 0], SUM, [1, 0, 0], [INF] * 3), Obstacle.UNBOUNDED),
    ],
)
def test_no_solution_is_told_in_any_units(data, kind, units):
    with pytest.raises(NoSolution, match=f"^it: {kind}: ") as raised:
        solve_accurately(in_units(program(*data), units)[0])
    unpickled = pickle.loads(pickle.dumps(raised.value))
    assert unpickled.name == "it"
    assert unpickled.kind is kind
    assert str(unpickled) == str(raised.value)


@pytest.mark.parametrize("units", UNITS[:-1])
def test_a_zero_row_may_miss_its_bound_by_rounding_only(units):
    def solve(bound):
        qp = program(EYE, [-1, -1], [[1, 1], [0, 0]], [-1e9, -INF], [1, bound])
        return solve_accurately(in_units(qp, units)[0])

    assert solve(-1e-17).is_accurate and solve(-1e-17).y[1] == 0
    with pytest.raises(NoSolution) as raised:
        solve(-1e-3)
    assert raised.value.kind is Obstacle.INFEASIBLE

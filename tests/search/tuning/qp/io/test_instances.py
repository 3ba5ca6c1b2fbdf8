from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

from search.tuning import Qp
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.problem import EmptyRow
from search.tuning.qp.reference.solution import NoSolution, Obstacle, solve_accurately
from tests.search.tuning.qp.io.demo import BOX, DEMO, A, P, Q, value


def test_a_mixed_list_shares_its_matrices_and_may_be_infeasible():
    problem = SimpleNamespace(P=P, q=Q, G=None, h=None, A=A[:1], b=np.ones(1), **BOX)
    qps = as_instances([problem, Qp.of(DEMO), DEMO | {"A": sp.csr_array(A), "l": [1, 2, 0]}])
    assert qps[0].A is qps[1].A is qps[2].A and value(qps[0]) == pytest.approx(1.88)
    with pytest.raises(NoSolution, match="instance 2: infeasible: row 1") as raised:
        solve_accurately(qps[2])
    assert raised.value.name == "instance 2"
    assert raised.value.kind is Obstacle.INFEASIBLE
    assert raised.value.empty_row == EmptyRow(1, lower=2, upper=0.7)

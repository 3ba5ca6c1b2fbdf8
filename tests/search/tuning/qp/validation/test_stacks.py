import numpy as np
import pytest
import scipy.sparse as sp

from search.tuning import read_qps
from search.tuning.qp.io.instances import as_instances
from tests.search.tuning.qp.io.demo import DEMO, HIGH, LOW, QS, A, P, Q, save


@pytest.mark.parametrize("name", ["log.npz", "log.mat"])
@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_a_stack_is_held_once(tmp_path, name, turn):
    arrays = DEMO | {"q": turn(QS), "u": turn(HIGH + QS[:, :1])}
    qps = read_qps(save(tmp_path / name, arrays))
    assert qps[3].name == f"{name}[3]" and qps[3].q.base is qps[0].q.base is not None
    assert all(qp.P is qps[0].P and qp.A is qps[0].A and (qp.l == LOW).all() for qp in qps)
    assert np.array_equal([qp.q for qp in qps], QS) and qps[1].u[0] == 3
    square = as_instances(DEMO | {"q": turn(QS[:2]), "by_rows": turn is np.array})
    assert square[1].q.tolist() == [2, 3]


def test_matrices_may_be_stacked_or_in_structs(tmp_path):
    Ps = [P, 2 * P, P]
    structs = save(tmp_path / "all.mat", {"qp": [DEMO | {"P": each} for each in Ps]})
    stacks = np.array(Ps), np.dstack(Ps), [*map(sp.csc_matrix, Ps)]
    for given in [structs, *((stack, Q, A, LOW, HIGH) for stack in stacks)]:
        qps = as_instances(given)
        assert [qp.P[0, 0] for qp in qps] == [4, 8, 4] and qps[2].P is qps[0].P

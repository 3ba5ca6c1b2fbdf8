import numpy as np
import pytest
import scipy.sparse as sp

from certifier import InputError
from search.tuning import read_qp, read_qps
from tests.search.tuning.qp.io.demo import P, save, value

EMPTY = np.zeros((0, 0))
# With x ≥ 0.3 the optimum is 1.88, plus the constant 2. As equalities, A and b are infeasible.
CONSTRAINTS = {"Aeq": [[1, 1]], "beq": 1, "lb": EMPTY, "ub": EMPTY, "x0": [0, 0]}
YALMIP = {"Q": sp.csc_matrix(P), "c": [1, 1], "f": 2, "A": np.eye(2), "b": [0.7, 0.7]}
YALMIP |= CONSTRAINTS | {"ops": {"Display": "off"}}
QUADPROG = {"H": P, "f": [1, 1], "f0": 2, "Aineq": np.eye(2), "bineq": [0.7, 0.7]}
QUADPROG |= CONSTRAINTS | {"solver": "quadprog", "intcon": EMPTY, "options": EMPTY}


@pytest.mark.parametrize("variables", [{"model": YALMIP}, YALMIP, {"problem": QUADPROG}])
def test_the_structs_of_yalmip_and_quadprog_keep_their_constant(tmp_path, variables):
    assert value(read_qp(save(tmp_path / "a.mat", variables))) == pytest.approx(3.88)


def test_cells_of_yalmip_models_without_equalities(tmp_path):
    models = [YALMIP | {"Aeq": EMPTY, "beq": EMPTY, "f": step} for step in range(3)]
    qps = read_qps(save(tmp_path / "a.mat", {"models": np.array(models, object)}))
    assert [qp.r for qp in qps] == [0, 1, 2]
    assert qps[2].l.tolist() == [-np.inf] * 2 and qps[2].u.tolist() == [0.7] * 2


@pytest.mark.parametrize(
    "model",
    [
        {"Q": P, "obj": [1, 1], "A": np.eye(2), "rhs": [1, 1], "sense": "<"},
        {"Q": P, "c": [1, 1], "f": 0, "F_struc": [[1, -1, -1]], "lb": [0, 0]},
    ],
)
def test_a_cost_without_the_half_is_not_taken_for_yalmips_export(tmp_path, model):
    with pytest.raises(InputError, match="P and q are needed"):
        read_qp(save(tmp_path / "a.mat", {"model": model}))

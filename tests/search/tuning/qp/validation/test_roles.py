import pytest

from search.tuning import Qp, read_qp
from tests.search.tuning.qp.io.demo import BOX, DEMO, HIGH, LOW, A, P, Q, save, value


@pytest.mark.parametrize(
    "arrays",
    [
        {"H": P, "f": Q, "A": -A[:1], "b": -1, **BOX},
        {"H": P, "f": Q, "A": A[2:], "b": 0.7, "Aeq": A[:1], "beq": 1},
        {"P": P, "q": Q, "Aineq": A[2:], "bineq": 0.7, "A": A[:1], "b": 1},
        {"P": P, "c": Q, "A": A[:1], "b": 1, "x_l": [0, 0], "x_u": [0.7, 0.7]},
        {"P": P, "c": Q, "G": A, "h_l": LOW, "h_u": HIGH},
        {"H": P, "g": Q, "A": A[:1], "lbA": 1, "ubA": 1, **BOX},
        {"P": P, "q": Q, "A": A[1:], "u": HIGH[1:], "Aeq": A[:1], "beq": 1},
        Qp.of(DEMO).arrays | {"P_pattern_indices": [0, 1]},
    ],
)
@pytest.mark.parametrize("name", ["it.npz", "it.mat"])
def test_every_solvers_names_give_the_same_problem(tmp_path, arrays, name):
    if "P_data" in arrays:
        name = "instance.npz"
    assert value(read_qp(save(tmp_path / name, arrays))) == pytest.approx(1.88)

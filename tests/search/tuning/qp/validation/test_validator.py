import numpy as np
import pytest
import scipy.sparse as sp

from certifier import InputError
from search.tuning import Qp, read_qp, read_qps
from tests.search.tuning.qp.io.demo import BOX, DEMO, QS, A, P, Q, save


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"P": P, "q": Q, "A": A[:1], "b": 1, **BOX}, "is it Ax ≤ b or Ax = b"),
        (DEMO | {"xmax": Q}, "could be part of the problem: xmax"),
        (DEMO | {"C": A[:1], "d": 1}, "could be part of the problem: C"),
        (DEMO | {"intcon": 1}, "could be part of the problem: intcon"),
        ({"problem": DEMO, "lb": Q}, "could be part of the problem: lb"),
        (DEMO | {"lb": Q, "x_l": Q}, "lb and x_l mean the same"),
        (DEMO | {"Aeq": A[:1]}, "there is Aeq but no beq"),
        (DEMO | {"q": QS[:2]}, "a row or a column"),
        (DEMO | {"q": QS, "u": np.ones((5, 3))}, "u holds 5 instances, but q holds 4"),
        (DEMO | {"q": np.r_[QS, [[0, np.nan]]]}, "q holds a NaN in instance 4"),
        (DEMO | {"q": np.ones((100_001, 2))}, "limit of 100,000"),
        (DEMO | {"A": sp.csc_matrix((10**9, 2))}, "past the limits"),
        (DEMO | {"q": QS}, "holds 4 instances; use read_qps"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, arrays, cause):
    with pytest.raises(InputError, match=f"it.mat: .*{cause}"):
        read_qp(save(tmp_path / "it.mat", arrays))


def test_what_is_left_out_is_noted_once(tmp_path, capsys):
    for k in (10, 2):
        save(tmp_path / f"s{k}.npz", DEMO | {"x0": Q, "dt": 0.1, "_mine": Q})
    assert [qp.name for qp in read_qps(tmp_path / "s*.npz")] == ["s2.npz", "s10.npz"]
    assert capsys.readouterr().err == "note: left out as no part of a quadratic program: x0, dt\n"
    with pytest.raises(InputError, match="no file matches"):
        read_qps(tmp_path / "t*.npz")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"P": ()}, "P is an empty tuple"),
        ({"A": ()}, "A is an empty tuple"),
        ({"lb": [[]]}, "lb has 0 entries, but must have 2"),
        ({"ub": [[], []]}, "ub has 0 entries, but must have 2"),
    ],
)
def test_an_empty_container_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        Qp.of(DEMO | change)

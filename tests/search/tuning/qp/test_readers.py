import gzip
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from search.tuning import Qp, from_cvxpy, read_qp, read_qps
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.reference.solution import NoSolution, solve_accurately

P, Q, A = np.array([[4.0, 1], [1, 2]]), np.ones(2), np.array([[1.0, 1], [1, 0], [0, 1]])
LOW, HIGH = np.array([1, 0, -np.inf]), np.array([1, 0.7, 0.7])
DEMO = {"P": P, "q": Q, "A": A, "l": LOW, "u": HIGH}  # its value is 1.88
QS, BOX = np.arange(8.0).reshape(4, 2), {"lb": [0, 0], "ub": [0.7, 0.7]}
QPS = """NAME DEMO
ROWS
 N COST
 E SUM
COLUMNS
 X COST 1 SUM 1
 Y COST 1 SUM 1
RHS
 B SUM 1 COST -2
BOUNDS
 UP B X 0.7
 UP B Y 0.7
QUADOBJ
 X X 4
 X Y 1
 Y Y 2
ENDATA
"""
LP = "max\n obj: -x -y + [ -4 x^2 -2 x*y -2 y^2 ]/2\nst\n c: x + y = 1\nbounds\n y <= 0.7\nend\n"


def value(qp):
    return qp.value(solve_accurately(qp).x)


def save(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        scipy.io.savemat(path, arrays)
    return path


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


def test_a_mixed_list_shares_its_matrices_and_may_be_infeasible():
    problem = SimpleNamespace(P=P, q=Q, G=None, h=None, A=A[:1], b=np.ones(1), **BOX)
    qps = as_instances([problem, Qp.of(DEMO), DEMO | {"A": sp.csr_array(A), "l": [1, 2, 0]}])
    assert qps[0].A is qps[1].A is qps[2].A and value(qps[0]) == pytest.approx(1.88)
    with pytest.raises(NoSolution, match="instance 2: infeasible: row 1"):
        solve_accurately(qps[2])


def test_stored_zeros_stay_but_do_not_change_the_arrays():
    M = sp.csc_matrix(([1.0, 0, 2], [0, 0, 1], [0, 1, 3]))
    kept, plain = (Qp.of({"P": m, "q": Q, "A": m, "u": Q}) for m in (M, M.toarray()))
    assert all(np.array_equal(kept.arrays[key], array) for key, array in plain.arrays.items())
    assert (kept.P.nnz, kept.A.nnz) == (4, 3)


WRITERS = {
    "csv": lambda path, M: np.savetxt(path, M, delimiter=",", fmt="%g"),
    "txt": lambda path, M: np.savetxt(path, M, header="a comment"),
    "pandas.csv": lambda path, M: pd.DataFrame(M).to_csv(path),
    "bare.csv": lambda path, M: pd.DataFrame(M).to_csv(path, index=False),
    "de.csv": lambda path, M: pd.DataFrame(M).to_csv(
        path, sep=";", decimal=",", header=False, index=False
    ),
    "mtx": lambda path, M: scipy.io.mmwrite(path, M if M.ndim == 2 else M[:, None]),
    "npy": np.save,
    "npz": lambda path, M: sp.save_npz(path, sp.csr_matrix(M)),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_a_folder_has_a_file_for_each_array(tmp_path, ending):
    for name, array in (DEMO | {"q": QS + 1}).items():
        WRITERS[ending](tmp_path / f"{name}.{ending}", array)
    for given in (tmp_path, sorted(tmp_path.iterdir())):
        qps = read_qps(given)
        assert np.array_equal([qp.q for qp in qps], QS + 1) and (qps[0].A.toarray() == A).all()
        assert (qps[3].l == LOW).all() and (qps[3].u == HIGH).all()


def test_matrices_in_files_of_their_own_serve_every_step(tmp_path):
    for name in "PA":
        sp.save_npz(tmp_path / name, sp.csc_matrix(DEMO[name]))
    for k, q in enumerate(QS):
        np.savez(tmp_path / f"step{k}", q=q, l=LOW, u=HIGH)
    assert np.array_equal([qp.q for qp in read_qps(tmp_path)], QS)
    (tmp_path / "xmax.csv").write_text("1\n1\n")
    with pytest.raises(InputError, match="could be part of the problem: xmax"):
        read_qps(tmp_path)


def test_mps_and_lp_keep_their_constant_and_sense(tmp_path):
    (tmp_path / "a.QPS.gz").write_bytes(gzip.compress(QPS.encode()))
    (tmp_path / "b.lp").write_text(LP, encoding="utf-16")
    assert [*map(value, read_qps(tmp_path))] == pytest.approx([3.88, -1.88])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.lp", LP.replace("end", "general\n x\nend"), "integer variables"),
        ("a.lp", "nothing of the kind", "not a readable"),
        ("a.mps", QPS.replace("Y COST 1 SUM", "Y COST 1 SUN"), "SUN"),
        ("a.mps", QPS.replace("0.7", "0,7"), "decimal point"),
        ("a.mps", QPS.replace("X X 4", "X X 4x"), "4x"),
        ("a.mps", QPS[:-30], "not a readable"),
        ("a.mat", "# Created by Octave 9", "save.'-v7'"),
        ("u.csv", "", "holds no numbers"),
        ("q.csv", "1,2\n#DIV/0!,3\n", "line 2: '#DIV/0!' is not a number"),
        ("P.csv", "4,1\n1,x\n", "line 2: 'x' is not a number"),
    ],
)
def test_a_bad_text_file_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_qp(tmp_path / name)


@pytest.mark.parametrize("sign", [1, -1])
def test_cvxpy_keeps_its_own_value_and_follows_callbacks(sign):
    x, target, hidden = cp.Variable(2), cp.Parameter(2), cp.Parameter()
    doubled = cp.CallbackParam(lambda: 2 * hidden.value)
    cost = cp.sum_squares(x - target) + doubled + 3
    problem = cp.Problem(cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost), [x <= doubled])
    qps = from_cvxpy(problem, [{target: [3, 0], hidden: k} for k in (0.5, 1)])
    assert [*map(value, as_instances(qps))] == pytest.approx([8 * sign, 6 * sign])
    assert hidden.value is None and qps[0].A is qps[1].A

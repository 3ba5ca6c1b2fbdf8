"""Instances as users hand them over, good and bad."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from search.tuning import Qp, from_cvxpy, read_qp, tune_qp
from search.tuning.qp.io.paths import in_order
from search.tuning.qp.reference.solution import solve_accurately

P = np.array([[4.0, 1], [1, 2]])
A = np.array([[1.0, 1], [1, 0], [0, 1]])
DEMO = {"P": P, "q": [1, 1], "A": A, "l": [1, 0, 0], "u": [1, 0.7, 0.7]}
SPLIT = {"P": P, "q": [1, 1], "A": A[:1], "b": [1], "lb": [0, 0], "ub": [0.7, 0.7]}


def value(qp):
    return qp.value(solve_accurately(qp).x)


def save(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        scipy.io.savemat(path, arrays)
    return path


@pytest.mark.parametrize(
    ("name", "arrays"),
    [
        ("plain.npz", DEMO),
        ("unused.npz", {**SPLIT, "G": None, "h": None, "note": {"a": 1}}),
        ("upper.npz", {**DEMO, "P": np.triu(P).astype(np.float32)}),
        ("columns.mat", {**DEMO, "q": np.ones((2, 1), np.uint8), "A": sp.csc_matrix(A)}),
        ("empty.mat", {**SPLIT, "G": np.zeros((0, 0)), "h": []}),
        ("struct.mat", {"problem": {**DEMO, "P": sp.csc_matrix(np.triu(P))}}),
        ("free.mat", {**DEMO, "l": [1, -1e20, -np.inf]}),
    ],
)
def test_every_way_of_saving_gives_the_same_problem(tmp_path, name, arrays):
    qp = read_qp(save(tmp_path / name, arrays))
    assert (qp.P.toarray() == P).all() and (qp.A.toarray() == A).all()
    assert value(qp) == pytest.approx(1.88)


def test_rows_are_g_then_a_then_the_bounds():
    qp = Qp.of({"P": P, "q": [1, 1], "G": [2, 3], "h": 1e20, "A": A[:1], "b": 1, "ub": [5, 6]})
    assert qp.A.toarray().tolist() == [[2, 3], [1, 1], [1, 0], [0, 1]]
    assert qp.l.tolist() == [-np.inf, 1, -np.inf, -np.inf] and qp.u.tolist() == [np.inf, 1, 5, 6]
    assert value(Qp.of({**DEMO, "r": 2})) == pytest.approx(3.88)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"q": [1, np.nan]}, "q holds a NaN"),
        ({"u": [1, np.nan, 1]}, "u holds a NaN"),
        ({"A": np.full((3, 2), np.inf)}, "A holds an infinite"),
        ({"q": [1, 1, 1]}, r"P has shape \(2, 2\), but q has 3"),
        ({"l": [1, 0]}, "l has 2 entries, but must have 3"),
        ({"A": A[:2], "l": [1, 0], "u": [1, 1]}, "2 rows, but .*good.npz has 2 variables and 3"),
        ({"P": [[1, 2], [2, 1]]}, "not convex"),
        ({"P": [[0, 1e-3], [1e-3, 1]]}, "not convex"),
        ({"P": [[4, 1], [2, 2]]}, "not symmetric"),
        ({"u": [1, 0.2, 0.2]}, "infeasible: no x"),
        ({"u": [1, -1, 1]}, "infeasible: row 1"),
        ({"P": 0 * P, "l": [-np.inf] * 3}, "unbounded"),
        ({"P": sp.csc_matrix(P)}, "never unpickled"),
        ({"h": [1]}, "cannot be mixed"),
        ({"q": ["a", "b"]}, "real numbers"),
    ],
)
def test_a_bad_instance_is_named_with_its_cause(tmp_path, change, cause):
    files = [save(tmp_path / "good.npz", DEMO), save(tmp_path / "bad.npz", DEMO | change)]
    with pytest.raises(InputError, match=rf"^\S*bad.npz: .*{cause}"):
        tune_qp(files, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_files_that_are_no_programs_are_refused(tmp_path):
    whole = save(tmp_path / "whole.npz", DEMO).read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[:300])
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    save(tmp_path / "other.mat", {"Q": P, "q": [1, 1], "G": A, "h": [1, 1, 1]})
    causes = {
        "cut.npz": "not a readable",
        "table.csv": "not an .npz",
        "other.mat": "P and q are needed",
        "none.npz": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: {cause}"):
            read_qp(tmp_path / name)
    with pytest.raises(InputError, match="past the limits"):
        Qp.of({"P": None, "q": np.ones(200_001), "lb": np.zeros(200_001)})


def test_a_series_is_put_in_the_order_of_its_numbers():
    assert [p.stem for p in in_order(["s1.npz", "s10.npz", "s2.npz"])] == ["s1", "s2", "s10"]
    assert [p.stem for p in in_order(["b.npz", "a.npz"])] == ["b", "a"]


def test_a_cvxpy_problem_gives_an_instance_for_each_value():
    x, target = cp.Variable(2), cp.Parameter(2, name="target")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - target @ x), [cp.sum(x) == 1, x >= 0])
    instances = from_cvxpy(problem, [{"target": [0, 0]}, {target: [5, 0]}, np.array([0, 9])])
    assert [*map(value, instances)] == pytest.approx([0.5, -4, -8])
    assert target.value is None
    for values, cause in [([{"tarjet": [0, 0]}], "did you mean"), ([[1]], "dimensions")]:
        with pytest.raises(InputError, match=f"instance 0: .*{cause}"):
            from_cvxpy(problem, values)
    with pytest.raises(InputError, match="cannot write it as a convex QP"):
        from_cvxpy(cp.Problem(cp.Minimize(cp.sum(cp.exp(x)))))

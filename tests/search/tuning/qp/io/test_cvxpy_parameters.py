import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from certifier import InputError
from search.tuning import from_cvxpy

MATRIX = np.array([[1.0, 0, 2], [0, 3, 0]])
PATTERN = ([1, 0, 0], [1, 2, 0])  # not in the order in which CVXPY stores it


def problem_with(A):
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), [A @ x <= 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.csc_matrix, sp.coo_matrix])
@pytest.mark.parametrize(("sparsity", "stored"), [(False, 6), (PATTERN, 3)])
def test_values_may_be_sparse_and_keep_one_pattern(form, sparsity, stored):
    matrices = [MATRIX, -2 * MATRIX, MATRIX * [1, 1, 0]]
    qps = from_cvxpy(problem_with(cp.Parameter((2, 3), sparsity=sparsity)), map(form, matrices))
    assert np.array_equal([qp.A.toarray() for qp in qps], matrices)
    assert [qp.A.nnz for qp in qps] == [stored] * 3


def test_a_parameters_own_sparse_value_is_used_and_kept():
    A = cp.Parameter((2, 3), value=sp.csc_array(MATRIX))
    own = A.value
    qps = from_cvxpy(problem_with(A), [{A: 2 * MATRIX}, {}])
    assert np.array_equal([qp.A.toarray() for qp in qps], [2 * MATRIX, MATRIX])
    assert A.value is own


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (sp.csr_array(np.ones((2, 3))), "parameter A: .*sparsity pattern"),
        (sp.eye_array(3), r"A has shape \(2, 3\), but its value has \(3, 3\)"),
        (None, "A has no value"),
        ({"B": MATRIX}, "unknown parameter 'B'"),
        ({0: MATRIX}, "a parameter or its name, not int"),
        ({cp.Parameter((2, 3), name="A"): MATRIX}, "A is not in this problem"),
    ],
)
def test_a_bad_value_is_named_and_the_own_value_returns(bad, cause):
    A = cp.Parameter((2, 3), name="A", sparsity=PATTERN)
    A.value_sparse = sp.coo_array(MATRIX)
    with pytest.raises(InputError, match=f"instance 1: .*{cause}"):
        from_cvxpy(problem_with(A), [sp.csr_array(5 * MATRIX), bad])
    assert (A.value_sparse.toarray() == MATRIX).all()


def test_a_name_of_two_parameters_is_refused():
    A = cp.Parameter((2, 3), name="A") + cp.Parameter((2, 3), name="A")
    with pytest.raises(InputError, match="2 parameters are named A"):
        from_cvxpy(problem_with(A), [{"A": MATRIX}])

import numpy as np
import pytest
from clarabel import SolverStatus

from search.tuning.qp.reference.interior_point import ClarabelResult


@pytest.mark.parametrize(
    ("status", "infeasible", "unbounded"),
    [
        (SolverStatus.PrimalInfeasible, True, False),
        (SolverStatus.AlmostPrimalInfeasible, True, False),
        (SolverStatus.DualInfeasible, False, True),
        (SolverStatus.AlmostDualInfeasible, False, True),
        (SolverStatus.AlmostSolved, False, False),
        (SolverStatus.NumericalError, False, False),
    ],
)
def test_a_status_with_almost_makes_the_same_claim(status, infeasible, unbounded):
    result = ClarabelResult(np.zeros(1), status)
    assert result.claims_infeasible == infeasible
    assert result.claims_unbounded == unbounded

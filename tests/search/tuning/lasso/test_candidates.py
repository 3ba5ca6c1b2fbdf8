"""Choosing among the tuned candidates of a LASSO tuning."""

import pytest

import lasso_bench
from search.tuning.lasso.candidates import Candidate, improve_by_splitting
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.scoring import score_parameters
from search.tuning.stage import TrialRecord


@pytest.mark.parametrize(("step", "is_better"), [(0.1, False), (0.9, True)])
def test_the_split_class_is_taken_where_it_proves_more(step, is_better):
    data = lasso_bench.synthetic_data(0, rows=10, columns=30, targets=2)
    instance = lasso_bench.Instance(data.F, data.B, 0.5, l2=1.5)
    formulation = Formulation.of(Variant.ONE_PENALTY, instance.factors)
    parameters = lasso_bench.Parameters(step, 0.0, 1.5)
    score = score_parameters(instance, formulation, parameters, lower_bound=0, max_iterations=2000)
    trial = TrialRecord(
        study="tune",
        number=0,
        point={},
        parameters=parameters._asdict(),
        status=score.status,
        metrics=score.to_dict(),
        cost=score.effort,
    )
    split = improve_by_splitting(Candidate.from_trial(formulation, trial), instance)
    assert bool(split) == is_better
    if split:
        proven = split.formulation.certify(parameters)
        assert proven.algorithm == "a-admm@split" and proven.rho < score.rho

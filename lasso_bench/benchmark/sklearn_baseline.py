"""scikit-learn's Lasso, scored like the other methods. One iteration is one sweep."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lasso_bench.benchmark.counting import Counts, Instance
from lasso_bench.benchmark.reference import coordinate_descent
from lasso_bench.inputs import Array


def count_scikit_learn(instance: Instance, max_iterations: int) -> Counts:
    """For one right-hand side: count the sweeps one by one, then time one fit of that many."""
    from sklearn.linear_model import ElasticNet, Lasso

    factors, tau, b = instance.factors, instance.tau, instance.B[:, 0]
    correlation = factors.correlate(b)[:, 0]

    def sweeps() -> Iterator[Array]:
        x = np.zeros_like(correlation)
        while True:
            x = coordinate_descent(factors, b, correlation, tau, x, 1)
            yield x[:, None]

    counts = instance.count(sweeps(), max_iterations=max_iterations)
    if not counts.converged or counts.iterations[0] == 0:
        return counts
    # scikit-learn divides the squared error by the number of rows.
    weight = tau + factors.l2
    model = ElasticNet(l1_ratio=tau / weight) if factors.l2 else Lasso()
    model.set_params(
        alpha=weight / len(b), fit_intercept=False, tol=0.0, max_iter=int(counts.iterations[0])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        started = time.thread_time()
        model.fit(factors.F, b)
        return replace(counts, seconds=time.thread_time() - started)

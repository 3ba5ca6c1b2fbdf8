"""Benchmark scikit-learn's Lasso, with a sweep of coordinate descent as one iteration."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certifier.support.threads import warnings_ignored
from lasso_bench.benchmark.counting import Instance
from lasso_bench.benchmark.methods import MethodRun
from lasso_bench.benchmark.reference import coordinate_descent
from lasso_bench.inputs import Array


def run_scikit_learn(instance: Instance, max_iterations: int) -> MethodRun:
    """Count scikit-learn's sweeps on the first right-hand side, then time one fit of that many."""
    counts = instance.count(_sweeps(instance), max_iterations=max_iterations)
    sweeps = int(counts.iterations[0])
    if counts.converged and sweeps > 0:
        counts = replace(counts, seconds=_time_fit(instance, sweeps))
    return MethodRun(counts)


def _sweeps(instance: Instance) -> Iterator[Array]:
    """Yield the iterate after each sweep of coordinate descent, from a start at zero."""
    b = instance.B[:, 0]
    correlation = instance.factors.correlate(b)[:, 0]
    x = np.zeros_like(correlation)
    while True:
        x = coordinate_descent(instance.factors, b, correlation, instance.tau, start=x, sweeps=1)
        yield x[:, None]


def _time_fit(instance: Instance, sweeps: int) -> float:
    """Return the CPU seconds that scikit-learn's estimator takes for exactly so many sweeps."""
    from sklearn.linear_model import ElasticNet, Lasso

    b = instance.B[:, 0]
    l2 = instance.factors.l2
    weight = instance.tau + l2
    model = ElasticNet(l1_ratio=instance.tau / weight) if l2 else Lasso()
    # scikit-learn divides the squared error by the number of rows.
    model.set_params(alpha=weight / len(b), fit_intercept=False, tol=0.0, max_iter=sweeps)
    with warnings_ignored():
        started = time.thread_time()
        model.fit(instance.factors.F, b)
        return time.thread_time() - started

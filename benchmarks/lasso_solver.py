"""lasso_bench.solve beside scikit-learn's Lasso, from the raw data to the same accuracy."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits

from certifier.support.floats import Floats
from certifier.support.text import aligned
from lasso_bench import largest_tau, solve, synthetic_data

ACCURACY = 1e-8  # relative to the solution's norm
MANY = 32


def sparse_signal(rows: int, columns: int, targets: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Gaussian F, and noisy right-hand sides of signals with an entry for every eight rows."""
    rng = np.random.default_rng(seed)
    F, W = rng.normal(size=(rows, columns)), np.zeros((columns, targets))
    for w in W.T:
        w[rng.choice(columns, rows // 8, replace=False)] = rng.normal(size=rows // 8)
    return F, F @ W + 0.1 * rng.normal(size=(rows, targets))


def mixed_units(rows: int, columns: int, targets: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Correlated columns that are not centred, with scales from 0.1 to 300, as a survey has."""
    rng = np.random.default_rng(seed)
    plain = 2 + rng.normal(size=(rows, columns)) + rng.normal(size=(rows, 1))
    B = plain @ rng.normal(size=(columns, targets)) + rng.normal(size=(rows, targets))
    return plain * np.geomspace(0.1, 300, columns), B


def _seconds(call: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.3:
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def _scikit_learn(F: Floats, B: Floats, tau: float, best: Floats) -> float:
    """Its best time: at the loosest tolerance that is accurate enough, with FᵀF or without."""

    def fit(tol: float, gram: bool = False) -> Floats:
        options = {"fit_intercept": False, "max_iter": 10**6, "tol": tol, "precompute": gram}
        return Lasso(tau / len(F), **options).fit(F, B).coef_.T.reshape(best.shape)

    choices = (False, True) if len(F) >= F.shape[1] else (False,)
    for tol in 10.0 ** -np.arange(6, 14):
        if np.linalg.norm(fit(tol, choices[-1]) - best) <= ACCURACY * np.linalg.norm(best):
            break
    return min(_seconds(partial(fit, tol, gram)) for gram in choices)


def main() -> None:
    paper = synthetic_data(targets=MANY)
    problems = [
        ("the paper's", paper.F, paper.B, 0.25),
        ("mixed units", *mixed_units(500, 13, MANY), 1e-4),
        ("mixed units", *mixed_units(5000, 100, MANY), 1e-3),
        ("sparse signal", *sparse_signal(80, 700, MANY), 0.1),
        ("sparse signal", *sparse_signal(80, 700, MANY), 0.01),
        ("sparse signal", *sparse_signal(400, 4000, MANY), 0.1),
    ]
    rows = [["data", "size", "τ/τmax", "b", "solve (ms)", "scikit-learn (ms)", "ratio"]]
    for name, F, targets, share in problems:
        for B in targets[:, :1], targets:
            tau = share * largest_tau(F, B)
            solution = solve(F, B, tau, "auto")
            assert solution.error_bound <= ACCURACY * np.linalg.norm(solution.x)
            ours, theirs = (
                _seconds(partial(solve, F, B, tau, "auto")),
                _scikit_learn(F, B, tau, solution.x),
            )
            size = " × ".join(map(str, F.shape))
            figures = f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.2f}"
            rows.append([name, size, f"{share:g}", str(B.shape[1]), *figures])
    print(aligned(rows))


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        main()

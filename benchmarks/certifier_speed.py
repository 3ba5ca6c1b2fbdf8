"""certify(), exact check included, against a plain CVXPY model and against AutoLyap."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.baselines import autolyap_rate, plain_cvxpy_rate
from certifier import certify, get_algorithm, lower_bound, preset
from search.optimum import find_optimum
from search.settings.config import load_config
from search.space import Problem

KAPPAS = (2, 10, 100, 1000, 10_000)
Point = tuple[float, dict[str, float]]


def admm_points(seed: int) -> dict[str, list[Point]]:
    presets = [(k, preset(name, k)) for name in get_algorithm("a-admm").presets for k in KAPPAS]
    problems = [Problem(family, k) for family in load_config().families for k in KAPPAS]
    tuned = [(problem.kappa, dict(find_optimum(problem).parameters)) for problem in problems]
    rng, random = np.random.default_rng(seed), []
    while len(random) < 30:
        kappa = float(np.exp(rng.uniform(np.log(2), np.log(1e4))))
        nu1 = 10 ** rng.uniform(-1, 1) / kappa**0.5
        values = {"nu1": nu1, "nu2": rng.uniform(0, 0.9), "alpha": rng.uniform(0.5, 2)}
        if lower_bound(kappa, values) < 1 and certify(kappa, **values).status == "converges":
            random.append((kappa, values))
    return {"presets": presets, "tuned": tuned, "random": random}


def timed(call: Callable[[], float], repeats: int) -> tuple[float, float]:
    """The median CPU time, and the answer."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        answer = call()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), answer


def compare(algorithm: str, baseline: Callable[..., float], points: list[Point]) -> np.ndarray:
    """A row for each point: our time and rate, then the baseline's."""

    def ours(kappa: float, values: dict[str, float]) -> float:
        return certify(kappa, algorithm=algorithm, parameters=values).rho

    baseline(points[0][0], **points[0][1])  # imports are not timed
    return np.array(
        [
            [*timed(partial(ours, kappa, values), 3), *timed(partial(baseline, kappa, **values), 1)]
            for kappa, values in points
        ]
    )


def show(name: str, rows: np.ndarray) -> None:
    mean = statistics.geometric_mean
    ratios = rows[:, 2] / rows[:, 0]
    print(
        f"{name:17}{len(rows):4} points: {1e3 * mean(rows[:, 0]):6.2f} ms against "
        f"{1e3 * mean(rows[:, 2]):5.0f} ms; speed-up {mean(ratios):5.0f} (geometric mean), "
        f"{ratios.min():4.0f} at worst; our rate exceeds theirs by at most "
        f"{np.nanmax(rows[:, 1] - rows[:, 3]):.1e}",
        flush=True,
    )


def against_autolyap() -> None:
    if find_spec("autolyap") is None:
        print("AutoLyap was not run: pip install '.[benchmark]'")
        return
    for algorithm, largest in (("douglas-rachford", 2), ("davis-yin", 1.5)):
        points = [
            (kappa, {"step": share / kappa**0.5, "alpha": alpha})
            for kappa in KAPPAS
            for share, alpha in ((1, 1), (1, largest), (0.3, 1.5), (3, 0.7))
        ]
        baseline = partial(autolyap_rate, three_terms=algorithm == "davis-yin")
        show(algorithm, compare(algorithm, baseline, points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only-autolyap", action="store_true", help="skip the slow plain model")
    arguments = parser.parse_args()
    if not arguments.only_autolyap:
        groups = []
        for name, points in admm_points(arguments.seed).items():
            groups.append(compare("a-admm", plain_cvxpy_rate, points))
            show(name, groups[-1])
        show("all", np.vstack(groups))
    against_autolyap()


if __name__ == "__main__":
    main()

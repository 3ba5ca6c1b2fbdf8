"""Every best point of a default sweep, on three seeds, against a long CMA-ES search."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.in_process import sweep
from search.settings.config import load_config
from search.space import regret


def best_rates(alpha: float | None, **search: object) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        studies = sweep(load_config(alpha=alpha, search=search), Path(folder))
    return {s.problem.key: s.best.outcome.rho for s in studies if s.best.outcome.rho < 1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alpha", type=float, help="default: the three default families")
    parser.add_argument("--kappa-range", type=float, nargs=2, default=[1, 1000])
    parser.add_argument("--points", type=int, default=20)
    parser.add_argument("--reference-trials", type=int, default=300)
    arguments = parser.parse_args()
    grid = {"kappa_range": arguments.kappa_range, "points": arguments.points}
    runs = [best_rates(arguments.alpha, seed=seed, **grid) for seed in range(3)]
    long = best_rates(arguments.alpha, sampler="cmaes", trials=arguments.reference_trials, **grid)
    best = {key: min(run.get(key, 1) for run in (*runs, long)) for key in runs[0]}
    for seed, run in enumerate(runs):
        worst, key = max((regret(rho, best[key]), key) for key, rho in run.items())
        print(f"seed {seed}: the largest regret of {len(run)} rows is {worst:.3%}, at {key}")


if __name__ == "__main__":
    main()

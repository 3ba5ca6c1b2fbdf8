"""A sweep's laws against plain ADMM, on real and badly scaled data that they were not chosen on."""

import argparse
import warnings

import numpy as np

from admm_tune import load_laws, sweep
from lasso_bench import Data, bundled_data
from lasso_bench.benchmark.real_data import Case, Methods, cases_of, geometric_mean
from lasso_bench.problems import DATASETS

EASY = 50  # iterations of plain ADMM, below which there is little to gain


def unseen_cases(laws: Methods, seed: int, count: int) -> list[Case]:
    """One column of a data set is the target, on a sample of its rows and other columns.

    They are as measured, standardised, or in random units that span four decades.
    """
    rng, cases = np.random.default_rng(seed), []
    for number in range(count):
        name, form = DATASETS[number % len(DATASETS)], number // len(DATASETS) % 3
        table = bundled_data(name).F
        table = rng.permutation(table)[: int(0.8 * len(table))]
        table = rng.permutation(table[:, np.ptp(table, axis=0) > 0], axis=1)[:, :25]
        units = 10 ** rng.uniform(-2, 2, table.shape[1] - 1) if form == 0 else 1
        data = Data(table[:, 1:] * units, table[:, :1], (), ())
        cases += cases_of(laws, name, data.standardized() if form == 2 else data)
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "out", nargs="?", help="a sweep's folder; without one, the default job runs"
    )
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    laws = load_laws(arguments.out) if arguments.out else sweep().laws
    warnings.simplefilter("ignore")  # these κ are far beyond the fitted range
    cases = unseen_cases({law.family: law.tune for law in laws}, arguments.seed, 180)
    print(f"{laws.recommended().family} is recommended")
    parts = {
        "all": cases,
        f"plain ADMM needs {EASY} or more": [case for case in cases if case.plain >= EASY],
        "it needs fewer": [case for case in cases if case.plain < EASY],
    }
    for part, some in parts.items():
        print(f"{part} ({len(some)} problems):")
        for name in laws.families:
            worst = max(some, key=lambda case: case.share(name))
            print(
                f"  {name}: {geometric_mean(some, name):.2f} in geometric mean, "
                f"{sum(case.share(name) > 1.1 for case in some)} above 1.1, at worst "
                f"{worst.share(name):.2f} ({worst.iterations[name]} against {worst.plain})"
            )


if __name__ == "__main__":
    main()

"""What `tune_solver` itself costs for each run, as the instances grow. The function is free."""

import time

from search.cluster.connection import connect
from search.tuning import tune_solver

TRIALS = 8  # one batch, in which no trial is stopped early


def microseconds_a_run(instances: int, workers: int) -> float:
    start = time.perf_counter()
    options = {"trials": TRIALS, "held_out": [0], "workers": workers}
    tune_solver(lambda size, x: 1 + x, range(instances), {"x": (0, 1)}, **options)
    return 1e6 * (time.perf_counter() - start) / (TRIALS * instances)


def main() -> None:
    with connect(None, 2):
        for workers in (0, 2):
            microseconds_a_run(10, workers)  # the imports
            times = {size: microseconds_a_run(size, workers) for size in (500, 2000, 10_000)}
            told = ", ".join(f"{each:.0f} µs with {size:,}" for size, each in times.items())
            print(
                f"{workers} workers, for each run: {told}; ratio {times[10_000] / times[500]:.2f}"
            )


if __name__ == "__main__":
    main()

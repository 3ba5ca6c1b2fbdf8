"""A 256 × 256 total-variation deblurring: `solve` beside SPORCO, in iterations, time and memory."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import sporco.fft
from sporco.admm.tvl2 import TVL2Deconv

from admm_solver import solve
from benchmarks.solve.counting import THRESHOLD, count, run_solve
from benchmarks.solve.problem import Array, Problem
from benchmarks.solve.signals import (
    PHOTOGRAPHS,
    gaussian_blur,
    observed,
    photograph,
    total_variation,
)
from benchmarks.table import Table

SIZE = 256
REFERENCE_ITERATIONS = 2500
CAP = 1000


def run_sporco(b: Array, kernel: Array, weight: float, iterations: int, **options: object) -> Array:
    """With its defaults, but for the stop, and for the cost, which it would compute for its log."""
    fixed = {"MaxMainIter": iterations, "RelStopTol": 0.0, "FastSolve": True}
    return TVL2Deconv(kernel, b, weight, TVL2Deconv.Options(fixed | options)).solve()


def sporco_iterations(run: Callable[..., Array], solution: Array) -> int:
    errors = []

    def has_arrived(solver: TVL2Deconv) -> bool:
        errors.append(np.linalg.norm(solver.X - solution) / np.linalg.norm(solution))
        return errors[-1] <= THRESHOLD

    run(CAP, Callback=has_arrived)
    return len(errors)


def with_reference(problem: Problem) -> Problem:
    """A long run of `solve` gives the solution. That SPORCO arrives there too confirms it."""
    return replace(problem, solution=run_ours(problem, REFERENCE_ITERATIONS, tol=1e-8))


def run_ours(problem: Problem, iterations: int, **options: Any) -> Array:
    arguments = problem.prox_f, problem.prox_g, problem.start
    return solve(*arguments, operator=problem.operator, max_iterations=iterations, **options).x


def cpu_seconds(run: Callable[[], object]) -> float:
    started = time.process_time()
    run()
    return time.process_time() - started


def peak_arrays(problem: Problem, **options: int) -> float:
    """In arrays of z's size, with the start and with what the proximal maps themselves take."""
    size = problem.start.nbytes
    tracemalloc.start()
    run_ours(problem, 60, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / size


def main() -> None:
    sporco.fft.pyfftw_threads = 1
    heads = ["solve", "SPORCO", "ratio", "solve, s", "SPORCO, s", "ratio of times"]
    table = Table({"photograph, blur, weight": 0, **dict.fromkeys(heads, 0)})
    for name, (width, weight) in product(PHOTOGRAPHS, [(1.0, 1e-3), (2.0, 5e-3), (1.5, 3e-2)]):
        kernel = gaussian_blur(SIZE, width)
        b = observed(photograph(name, SIZE), kernel, noise=0.01)
        rival = partial(run_sporco, b, kernel, weight)
        problem = with_reference(total_variation(name, b, kernel, weight, solution=b))
        ours = count(run_solve, problem, CAP).calls
        theirs = sporco_iterations(rival, problem.solution)
        runs = partial(run_ours, problem, ours), partial(rival, theirs)
        times = [[cpu_seconds(run) for run in runs] for _ in range(3)]
        our_time, their_time = map(statistics.median, zip(*times, strict=True))
        cells = ours / theirs, our_time, their_time, our_time / their_time
        table.add(f"{name}, {width}, {weight}", ours, theirs, *(f"{cell:.2f}" for cell in cells))
    print(
        f"Peak memory in arrays of z's size: {peak_arrays(problem):.1f}, "
        f"and {peak_arrays(problem, memory=3):.1f} with memory=3"
    )


if __name__ == "__main__":
    main()

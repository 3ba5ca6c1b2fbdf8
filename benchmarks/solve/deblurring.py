"""A 256 × 256 total-variation deblurring: `solve` beside SPORCO, in iterations, time and memory."""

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
from benchmarks.solve.counting import count, run_solve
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
THRESHOLDS = (1e-3, 1e-4)
REFERENCE_ITERATIONS = 8000
CAP = 3000


def run_sporco(b: Array, kernel: Array, weight: float, iterations: int, **options: object) -> Array:
    """With its defaults, but for the stop, and for the cost, which it would compute for its log."""
    fixed = {"MaxMainIter": iterations, "RelStopTol": 0.0, "FastSolve": True}
    return TVL2Deconv(kernel, b, weight, TVL2Deconv.Options(fixed | options)).solve()


def sporco_errors(run: Callable[..., Array], solution: Array) -> list[float]:
    errors = []

    def has_arrived(solver: TVL2Deconv) -> bool:
        errors.append(np.linalg.norm(solver.X - solution) / np.linalg.norm(solution))
        return errors[-1] <= min(THRESHOLDS)

    run(CAP, Callback=has_arrived)
    return errors


def with_reference(problem: Problem) -> Problem:
    """By a long run of relaxed ADMM, at a fixed step that suits these problems.

    A method's own long run would not do: it is still 1e-4 off, in the way that favours it.
    """
    maps, operator = (problem.prox_f, problem.prox_g), problem.operator
    rough = solve(*maps, problem.start, operator=operator, max_iterations=200)
    step = 3 * np.linalg.norm(rough.z) / np.linalg.norm(rough.dual)
    plain = {"step": step, "adapt": False, "memory": 0, "max_iterations": REFERENCE_ITERATIONS}
    return replace(problem, solution=solve(*maps, rough, operator=operator, tol=1e-8, **plain).x)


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
    heads = ["error", "solve", "SPORCO", "ratio", "solve, s", "SPORCO, s", "ratio of times"]
    table = Table({"photograph, blur, weight": 0, **dict.fromkeys(heads, 6)})
    for name, (width, weight) in product(PHOTOGRAPHS, [(1.0, 1e-3), (2.0, 5e-3), (1.5, 3e-2)]):
        kernel = gaussian_blur(SIZE, width)
        b = observed(photograph(name, SIZE), kernel, noise=0.01)
        rival = partial(run_sporco, b, kernel, weight)
        problem = with_reference(total_variation(name, b, kernel, weight, solution=b))
        errors = sporco_errors(rival, problem.solution)
        for threshold in THRESHOLDS:
            ours = count(run_solve, problem, CAP, threshold).calls
            theirs = next((k for k, error in enumerate(errors, 1) if error <= threshold), CAP)
            our_time = cpu_seconds(partial(run_ours, problem, ours, tol=0))
            their_time = cpu_seconds(partial(rival, theirs))
            figures = ours / theirs, our_time, their_time, our_time / their_time
            cells = (f"{figure:.2f}" for figure in figures)
            table.add(f"{name}, {width}, {weight}", threshold, ours, theirs, *cells)
    print(
        f"Peak memory in arrays of z's size: {peak_arrays(problem):.1f}, "
        f"and {peak_arrays(problem, memory=3):.1f} with memory=3"
    )


if __name__ == "__main__":
    main()

"""Three plants in closed loop, with the exported C computing the control.

python -m benchmarks.qp_closed_loops [--plants NAME...] [--precisions NAME...] [--steps N]

Each is tuned on the log of one run, and then driven through another. OSQP has the sparse form, and
DAQP the condensed one. The error is the largest distance of an applied input from Clarabel's for
the same state, as a share of that input's range. Times are in µs of CPU: DAQP's is its own figure
for the solve, in wall time, and in brackets the CPU time with the update, called from Python.
"""

import argparse
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from osqp import SolverStatus

from benchmarks.plants import PLANTS
from benchmarks.predictive_control import Controller, Step, closed_loop
from benchmarks.qp_daqp import Daqp
from benchmarks.qp_flags import parser_for, shared_ray, tuning_options
from benchmarks.qp_truth import true_solution
from benchmarks.table import Table
from search.tuning import Qp, tune_qp
from search.tuning.qp.runtime.backends import Backend, open_solver

TOLERANCE = 1e-3
BACKENDS = {"double": Backend.DOUBLE_C, "single": Backend.FLOAT_C}
_RECORDED, _NEW = 0, 1  # streams of random numbers
_COLUMNS = {"method": 30, "mean / worst": 12, "unsolved": 0, "µs, mean": 12, "µs, worst": 0}
_COLUMNS |= {"input error": 0, "cost": 10}


def record(controller: Controller, steps: int, seed: int) -> list[Qp]:
    daqp = Daqp(warm=True)
    run = closed_loop(
        controller, lambda qp: daqp(controller.condensed(qp)), steps, (seed, _RECORDED)
    )
    return [step.qp for step in run]


def compare(name: str, seed: int, flags: argparse.Namespace) -> None:
    controller = Controller(PLANTS[name]())
    log, daqp = record(controller, flags.steps, seed), Daqp(warm=True)
    exact = closed_loop(
        controller, lambda qp: daqp(controller.condensed(qp)), flags.steps, (seed, _NEW)
    )
    rows, variables = log[0].A.shape
    active = fmean(controller.meets_a_limit(step.answer.y) for step in exact)
    print(f"\n{name}, seed {seed}: {variables} variables and {rows} rows; ", end="")
    print(f"{active:.0%} of the steps plan to meet a limit")
    table = Table(_COLUMNS)
    table.add("DAQP, condensed", *_cells(controller, exact, daqp.call_seconds))

    def drive(method: str, backend: str, source: str) -> None:
        with open_solver(backend, source, False) as solve:
            run = closed_loop(controller, solve, flags.steps, (seed, _NEW))
        table.add(method, *_cells(controller, run))

    for precision in flags.precisions:
        options, backend = tuning_options(flags, seed), BACKENDS[precision]
        tuning = tune_qp(log, start="warm", tolerance=TOLERANCE, precision=precision, **options)
        if precision == flags.precisions[0]:
            drive("defaults as a library", Backend.MODULE, tuning.to_python("defaults"))
        for settings in ("defaults", "tuned"):
            mark = " (advised)" if settings == tuning.recommended else ""
            drive(f"{settings} in {backend}{mark}", backend, tuning.to_python(settings))


def _cells(controller: Controller, run: Sequence[Step], calls: Sequence[float] = ()) -> list[str]:
    counts = [step.answer.iterations for step in run]
    seconds = [step.answer.seconds for step in run]
    whole = f" ({1e6 * fmean(calls):.1f})" if calls else ""
    return [
        f"{fmean(counts):.1f} / {max(counts)}",
        str(sum(step.answer.status is not SolverStatus.OSQP_SOLVED for step in run)),
        f"{1e6 * fmean(seconds):.1f}{whole}",
        f"{1e6 * max(seconds):.0f}",
        f"{max(_input_error(controller, step) for step in run):.1e}",
        f"{fmean(step.cost for step in run):.5g}",
    ]


def _input_error(controller: Controller, step: Step) -> float:
    plant, truth = controller.plant, true_solution(controller.condensed(step.qp))
    distance = abs(step.applied - truth[: len(step.applied)])
    return float(np.max(distance / (plant.highest - plant.lowest)))


def main() -> None:
    parser = parser_for(__doc__, seeds=[0])
    parser.add_argument("--plants", nargs="+", choices=PLANTS, default=list(PLANTS))
    parser.add_argument("--precisions", nargs="+", choices=BACKENDS, default=list(BACKENDS))
    parser.add_argument("--steps", type=int, default=1000, help="of each run")
    flags = parser.parse_args()
    with shared_ray(flags):
        for name in flags.plants:
            for seed in flags.seeds:
                compare(name, seed, flags)


if __name__ == "__main__":
    main()

"""Calls of prox_f to a true relative error of 1e-4: `solve` against the law and its rivals."""

import argparse
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from admm_solver import Constants
from benchmarks.solve.counting import RIVALS, Count, count, run_law, run_solve, with_cost_scaled
from benchmarks.solve.families import HELD_OUT, TUNED_ON
from benchmarks.solve.problem import Problem
from benchmarks.table import Table

OTHERS = {"law": run_law, **RIVALS}
COST_SCALES = (1e-6, 1e6)


@dataclass(frozen=True)
class Row:
    """Every method on one problem."""

    name: str
    ours: Count
    ours_with_slopes: Count | None
    ours_scaled: Mapping[float, Count]
    others: Mapping[str, Count]

    @property
    def against_best_rival(self) -> float:
        return self.ours.calls / min(self.others[name].calls for name in RIVALS)


def measure(family: str, problem: Problem, constants: Constants) -> Row:
    ours = partial(run_solve, constants=constants)
    with_slopes = partial(ours, m=problem.m, L=problem.L)
    return Row(
        name=f"{family}: {problem.name}",
        ours=count(ours, problem),
        ours_with_slopes=count(with_slopes, problem) if problem.m else None,
        ours_scaled={scale: count(ours, with_cost_scaled(problem, scale)) for scale in COST_SCALES},
        others={name: count(method, problem) for name, method in OTHERS.items()},
    )


def mean_calls(counts: Sequence[Count]) -> str:
    unsolved = sum(not each.has_arrived for each in counts)
    mean = statistics.geometric_mean(each.calls for each in counts)
    return f"{mean:.0f} ({unsolved})" if unsolved else f"{mean:.0f}"


def share(rows: Sequence[Row], other: str) -> float:
    return statistics.geometric_mean(row.ours.calls / row.others[other].calls for row in rows)


def report(title: str, families: Mapping[str, list[Problem]], constants: Constants) -> None:
    print(f"{title}: geometric means, with the unsolved in brackets")
    columns = dict.fromkeys(["solve", *OTHERS], 9)
    table = Table({"family": 30, "problems": 0, **columns, "at worst": 0, "step changes": 0})

    def add(name: str, rows: Sequence[Row]) -> None:
        table.add(
            name,
            len(rows),
            mean_calls([row.ours for row in rows]),
            *(mean_calls([row.others[other] for row in rows]) for other in OTHERS),
            f"{max(row.against_best_rival for row in rows):.2f}",
            f"{statistics.mean(row.ours.step_changes for row in rows):.1f}",
        )

    everything: list[Row] = []
    for family, problems in families.items():
        rows = [measure(family, problem, constants) for problem in problems]
        add(family, rows)
        everything += rows
    add("all", everything)
    summarise(everything)


def summarise(rows: Sequence[Row]) -> None:
    print("As a share of", ", ".join(f"{other}: {share(rows, other):.2f}" for other in OTHERS))
    worst = max(rows, key=lambda row: row.against_best_rival)
    print(f"At worst {worst.against_best_rival:.2f} times the best rival's, on {worst.name}")

    with_slopes = [row for row in rows if row.ours_with_slopes]
    told = [row.ours_with_slopes for row in rows if row.ours_with_slopes]
    print(
        f"On the {len(told)} problems with m and L: {share(with_slopes, 'law'):.2f} of the law's; "
        f"{mean_calls(told)} calls when it is told them, and "
        f"{mean_calls([row.ours for row in with_slopes])} when it is not"
    )
    for scale in COST_SCALES:
        added = [row.ours_scaled[scale].calls - row.ours.calls for row in rows]
        unsolved = sum(not row.ours_scaled[scale].has_arrived for row in rows)
        print(
            f"The cost times {scale:g} adds {statistics.median(added):g} calls in the median, "
            f"and leaves {unsolved} unsolved"
        )
    print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solve", description=__doc__)
    parser.add_argument("--tune", action="store_true", help="first choose the constants again")
    parser.add_argument("--trials", type=int, default=300, help="of the tuning")
    parser.add_argument("--out", type=Path, help="a folder for the tuning's trials")
    arguments = parser.parse_args()
    tuned_on = {name: list(family()) for name, family in TUNED_ON.items()}
    held_out = {name: list(family()) for name, family in HELD_OUT.items()}

    constants = Constants()
    if arguments.tune:
        from benchmarks.solve.tuning import tune_constants

        constants = tune_constants(
            [problem for family in tuned_on.values() for problem in family],
            [problem for family in held_out.values() for problem in family],
            arguments.trials,
            arguments.out,
        )
    print(constants, end="\n\n")
    report("Tuned on", tuned_on, constants)
    report("Not tuned on", held_out, constants)


if __name__ == "__main__":
    main()

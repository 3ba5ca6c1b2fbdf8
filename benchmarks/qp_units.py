"""The families in other units: is any refused, and is any answer called solved that is wrong?

python -m benchmarks.qp_units [PATH...] [--families NAME...] [--changes NAME...] [--factors X...]

Each is tuned in the new units. The exported module then runs on other instances, and its answers
are compared with Clarabel's in the first units: in cost, in the constraints, and in x where P is
definite. The change "variables" keeps the units of the rows, and "both" scales them along with x.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from osqp import SolverStatus

from benchmarks.qp_families import FAMILIES, generate
from benchmarks.qp_flags import parser_for, shared_ray, tuning_options
from benchmarks.qp_truth import WRONG, is_definite, relative_error, true_solution
from benchmarks.table import Table
from certifier import InputError
from search.tuning import Qp, QpTuning, tune_qp
from search.tuning.qp.io.instances import as_instances
from search.tuning.qp.runtime.backends import Backend, open_solver

CHANGES = ("cost", "variables", "both")
FACTORS = (1e-8, 1e-4, 1e4, 1e8)
_COLUMNS = {"family": 17, "change": 9, "factor": 0, "seed": 0, "method": 32, "solved": 8}
_COLUMNS |= {"wrong": 0, "largest error": 0}


class Units(NamedTuple):
    """The factors on the cost, on x and on the rows."""

    cost: float
    x: float
    rows: float

    @classmethod
    def of(cls, change: str, factor: float) -> "Units":
        factors = {"cost": (factor, 1, 1), "variables": (1, factor, 1), "both": (1, factor, factor)}
        return cls(*factors[change])

    def arrays(self, qp: Qp) -> dict[str, Any]:
        return {
            "P": qp.P * (self.cost / self.x**2),
            "q": qp.q * (self.cost / self.x),
            "A": qp.A * (self.rows / self.x),
            "l": qp.l * self.rows,
            "u": qp.u * self.rows,
        }


def try_units(
    name: str, instances: Sequence[Qp], seed: int, flags: argparse.Namespace, table: Table
) -> Counter[str]:
    """Prints a family's rows, and returns its totals."""
    given, fresh = instances[: flags.instances], instances[flags.instances :][: flags.fresh]
    if not fresh:
        raise SystemExit(f"{name} has no instances left to test on; lower --instances")
    truths, is_unique = [*map(true_solution, fresh)], all(map(is_definite, fresh))
    totals: Counter[str] = Counter()

    def errors_in(backend: str, tuning: QpTuning, settings: str, units: Units) -> list[float]:
        """Of the answers that are called solved."""
        with open_solver(
            backend, tuning.to_python(settings), not tuning.family.has_fixed_matrices
        ) as solve:
            answers = [solve(Qp.of(units.arrays(qp))) for qp in fresh]
        return [
            relative_error(qp, answer.x / units.x, truth, is_unique)
            for qp, answer, truth in zip(fresh, answers, truths, strict=True)
            if answer.status is SolverStatus.OSQP_SOLVED
        ]

    for change, factor in itertools.product(flags.changes, flags.factors):
        units, case = Units.of(change, factor), (name, change, f"{factor:.0e}", seed)
        totals["cases"] += 1
        try:
            scaled = [Qp.of(units.arrays(qp), qp.name) for qp in given]
            tuning = tune_qp(scaled, **tuning_options(flags, seed))
        except InputError as error:
            totals["refused"] += 1
            table.add(*case, f"REFUSED: {error}")
            continue
        backends = [Backend.MODULE, Backend.DOUBLE_C] if flags.compiled else [Backend.MODULE]
        for settings, backend in itertools.product(sorted({tuning.recommended, "tuned"}), backends):
            errors = errors_in(backend, tuning, settings, units)
            wrong = sum(error > WRONG for error in errors)
            totals.update(answers=len(fresh), solved=len(errors), wrong=wrong)
            mark = " (advised)" if settings == tuning.recommended else ""
            largest = f"{max(errors):.1e}" if errors else "none"
            solved = f"{len(errors)} of {len(fresh)}"
            table.add(*case, f"{settings} in {backend}{mark}", solved, wrong, largest)
    return totals


def main() -> None:
    parser = parser_for(__doc__, seeds=[0], trials=24)
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH")
    add("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    add("--changes", nargs="+", choices=CHANGES, default=CHANGES)
    add("--factors", nargs="+", type=float, default=FACTORS)
    add("--instances", type=int, default=12, help="to tune on")
    add("--fresh", type=int, default=10, help="instances to test on")
    add("--compiled", action="store_true", help="test the double C too")
    flags = parser.parse_args()
    table, totals = Table(_COLUMNS, names=5), Counter[str]()
    with shared_ray(flags):
        for path, seed in itertools.product(flags.paths, flags.seeds):
            totals += try_units(path.stem, as_instances(path), seed, flags, table)
        for name, seed in itertools.product(flags.families, flags.seeds):
            instances = generate(name, flags.instances + flags.fresh, seed)
            totals += try_units(name, instances, seed, flags, table)
    print(
        f"Refused: {totals['refused']} of {totals['cases']} cases. Of {totals['answers']:,} "
        f"answers, {totals['solved']:,} are called solved, and {totals['wrong']:,} of those are "
        f"wrong by more than {WRONG:g}."
    )


if __name__ == "__main__":
    main()

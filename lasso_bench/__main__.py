"""The command `python -m lasso_bench`, which compares iteration counts on LASSO problems."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from certifier.classes import PROBLEM_CLASSES
from certifier.support.command import Parser, run_command
from certifier.support.errors import InputError
from certifier.support.summary import Paragraph
from lasso_bench.benchmark.api import run_benchmark
from lasso_bench.benchmark.counting import MAX_ITERATIONS
from lasso_bench.benchmark.formatting import to_summary
from lasso_bench.benchmark.laws import LawFunction, load_law
from lasso_bench.problems import DATASETS, Data, bundled_data, largest_tau

_SYNTHETIC_DEFAULTS = {"instances": 200, "rows": 600, "columns": 500, "seed": 0}


def build_parser() -> Parser:
    parser = Parser(
        prog="python -m lasso_bench",
        description="Count the iterations that ADMM's presets, your tuning laws, admm_tune.solve, "
        "residual balancing, Anderson acceleration, FISTA and scikit-learn's Lasso need to "
        "minimise |Fx - b|^2/2 + tau |x|_1 + l2 |x|^2/2 to a relative error of 1e-4.",
    )
    parser.add_argument(
        "--tau",
        type=float,
        help="default: 1; for a data set, a tenth of the smallest tau that gives x = 0",
    )
    parser.add_argument(
        "--l2", type=float, default=0.0, metavar="W", help="weight of the ridge term (default: 0)"
    )
    parser.add_argument(
        "--law",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE.py",
        help="Python files that define tune(m, L) -> (nu1, nu2, alpha); they are run",
    )
    parser.add_argument(
        "--max-iterations",
        type=int,
        default=MAX_ITERATIONS,
        metavar="N",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--problem-class",
        choices=list(PROBLEM_CLASSES),
        default="standard",
        help="split: an elastic net (default: 200 rows, l2 = 0.02); both: two smooth terms",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--verbose", action="store_true", help="also print the notes on the table")
    synthetic = parser.add_argument_group("synthetic problems (the default)")
    for name, default in _SYNTHETIC_DEFAULTS.items():
        synthetic.add_argument(f"--{name}", type=int, metavar="N", help=f"default: {default}")
    real = parser.add_argument_group("real data")
    real.add_argument("--dataset", metavar="NAME", help=f"one of {', '.join(DATASETS)}")
    real.add_argument("--standardize", action="store_true", help="centre and scale the data set")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    synthetic = _synthetic_options(arguments)
    if arguments.standardize and arguments.dataset is None:
        raise InputError("--standardize needs --dataset; synthetic columns are scaled already")
    laws = _load_laws(arguments.law)
    data = _load_data(arguments)
    if data is None:
        default_tau = 1.0
        instances = synthetic["instances"]
    else:
        default_tau = largest_tau(data.F, data.B) / 10
        instances = data.B.shape[1]

    from tqdm import tqdm

    with tqdm(total=instances, unit="instance", disable=None, leave=False, delay=1) as bar:
        result = run_benchmark(
            laws,
            instances=synthetic["instances"],
            tau=default_tau if arguments.tau is None else arguments.tau,
            seed=synthetic["seed"],
            rows=arguments.rows,  # its default depends on the problem class
            columns=synthetic["columns"],
            data=data,
            l2=arguments.l2,
            max_iterations=arguments.max_iterations,
            scikit_learn=True,
            rivals=True,
            progress=bar.update,
            problem_class=arguments.problem_class,
        )
    if arguments.json:
        print(result.to_json())
        return 0
    summary = to_summary(result)
    if data is not None and arguments.tau is None:
        note = Paragraph("Note:", "τ is a tenth of the smallest τ that gives x = 0; --tau sets it.")
        summary = replace(summary, details=[*summary.details, note])
    print(summary.to_text(arguments.verbose))
    return 0


def _synthetic_options(arguments: argparse.Namespace) -> dict[str, int]:
    """Return the values of the flags for synthetic problems, with their defaults filled in.

    Raise InputError if one of those flags is given together with --dataset.
    """
    options = dict(_SYNTHETIC_DEFAULTS)
    for name in options:
        value = getattr(arguments, name)
        if value is None:
            continue
        if arguments.dataset is not None:
            raise InputError(f"--{name} is for synthetic problems; drop it or --dataset")
        options[name] = value
    return options


def _load_data(arguments: argparse.Namespace) -> Data | None:
    if arguments.dataset is None:
        return None
    data = bundled_data(arguments.dataset)
    if arguments.standardize:
        return data.standardized()
    return data


def _load_laws(paths: Sequence[Path]) -> dict[str, LawFunction]:
    """Load a tuning law (a function that computes ADMM's parameters) from each Python file.

    A law's name is its file's stem, or the whole path if several files have that stem.
    """
    stems = [path.stem for path in paths]
    laws = {}
    for path in paths:
        name = path.stem if stems.count(path.stem) == 1 else str(path)
        laws[name] = load_law(path)
    return laws


if __name__ == "__main__":
    run_command(main)

"""python -m lasso_bench: compare the presets, tuning laws, `solve` and their rivals."""

from collections.abc import Sequence
from pathlib import Path

from certifier.classes import PROBLEM_CLASSES
from certifier.support.command import Parser, run_command
from certifier.support.errors import InputError
from lasso_bench.benchmark.api import run_benchmark
from lasso_bench.benchmark.counting import MAX_ITERATIONS
from lasso_bench.benchmark.laws import LawFunction, load_law
from lasso_bench.problems import DATASETS, bundled_data, largest_tau

_SYNTHETIC = {"instances": 200, "rows": 600, "columns": 500, "seed": 0}


def build_parser() -> Parser:
    parser = Parser(
        prog="python -m lasso_bench",
        description="Count the iterations that ADMM's presets, your tuning laws, admm_tune.solve, "
        "residual balancing, Anderson acceleration, FISTA and scikit-learn's Lasso need to "
        "minimise |Fx - b|^2/2 + tau |x|_1 + l2 |x|^2/2 to a relative error of 1e-4.",
    )
    add = parser.add_argument
    add(
        "--tau",
        type=float,
        help="default: 1; for a data set, a tenth of the smallest tau that gives x = 0",
    )
    add("--l2", type=float, default=0.0, metavar="W", help="weight of the ridge term (default: 0)")
    add(
        "--law",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE.py",
        help="Python files that define tune(m, L) -> (nu1, nu2, alpha); they are run",
    )
    add(
        "--max-iterations",
        type=int,
        default=MAX_ITERATIONS,
        metavar="N",
        help="default: %(default)s",
    )
    add(
        "--problem-class",
        choices=list(PROBLEM_CLASSES),
        default="standard",
        help="split: an elastic net (default: 200 rows, l2 = 0.02); both: two smooth terms",
    )
    add("--json", action="store_true", help="print one JSON object")
    synthetic = parser.add_argument_group("synthetic problems (the default)")
    for name, default in _SYNTHETIC.items():
        synthetic.add_argument(f"--{name}", type=int, metavar="N", help=f"default: {default}")
    real = parser.add_argument_group("real data")
    real.add_argument("--dataset", metavar="NAME", help=f"one of {', '.join(DATASETS)}")
    real.add_argument("--standardize", action="store_true", help="centre and scale the data set")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    given = {name: value for name in _SYNTHETIC if (value := getattr(arguments, name)) is not None}
    if arguments.dataset is not None and given:
        raise InputError(f"--{next(iter(given))} is for synthetic problems; drop it or --dataset")
    if arguments.standardize and arguments.dataset is None:
        raise InputError("--standardize needs --dataset; synthetic columns are scaled already")
    laws = _load_laws(arguments.law)
    sizes = _SYNTHETIC | given
    data, tau, total = None, 1.0, sizes["instances"]
    if arguments.dataset is not None:
        data = bundled_data(arguments.dataset)
        data = data.standardized() if arguments.standardize else data
        tau, total = largest_tau(data.F, data.B) / 10, data.B.shape[1]

    from tqdm import tqdm

    with tqdm(total=total, unit="instance", disable=None, leave=False, delay=1) as bar:
        result = run_benchmark(
            laws,
            sizes["instances"],
            tau if arguments.tau is None else arguments.tau,
            sizes["seed"],
            rows=arguments.rows,
            columns=sizes["columns"],
            data=data,
            l2=arguments.l2,
            max_iterations=arguments.max_iterations,
            scikit_learn=True,
            rivals=True,
            progress=bar.update,
            problem_class=arguments.problem_class,
        )
    print(result.to_json() if arguments.json else result.table())
    if data is not None and arguments.tau is None and not arguments.json:
        print("τ is a tenth of the smallest τ that gives x = 0; --tau sets it.")
    return 0


def _load_laws(paths: Sequence[Path]) -> dict[str, LawFunction]:
    stems = [path.stem for path in paths]
    return {
        path.stem if stems.count(path.stem) == 1 else str(path): load_law(path) for path in paths
    }


if __name__ == "__main__":
    run_command(main)

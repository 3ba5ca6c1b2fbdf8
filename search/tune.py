"""Tune ADMM on your own LASSO data: the fastest parameters that are proven to converge.

The objective is ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖². For arrays, call `search.tuning.tune`.
"""

from pathlib import Path

from certifier.command import Parser, run_command
from lasso_bench import add_read_arguments, read_data, read_options
from search.settings.machines import Machines, add_machine_arguments


def _parser() -> Parser:
    parser = Parser(prog="python -m search.tune", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="a CSV, TSV, .npz, .mat or LIBSVM file")
    add(
        "--tau", type=float, metavar="T", help="default: a tenth of the smallest τ that gives x = 0"
    )
    add("--l2", type=float, default=0.0, metavar="W", help="needed if the columns are dependent")
    add("--standardize", action="store_true", help="centre and scale the columns; centre b")
    add("--max-rho", type=float, metavar="R", help="the weakest proven rate that you accept")
    add("--trials", type=int, default=240, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N")
    add("--out", type=Path, help="default: a folder in results-tune/ for these data and settings")
    add("--json", action="store_true", help="print one JSON object")
    add_read_arguments(parser)
    add_machine_arguments(parser)
    return parser


def main() -> int:
    arguments = _parser().parse_args()
    machines = Machines.from_flags(arguments)
    data = read_data(arguments.data, **read_options(arguments))

    from search.tuning import tune
    from search.workspace.progress import interrupt_on_signals

    interrupt_on_signals()
    settings = ("l2", "standardize", "max_rho", "trials", "seed")
    tuning = tune(
        data.F,
        data.B,
        arguments.tau,
        names=data.feature_names,
        notes=data.notes,
        out=arguments.out or Path("results-tune", f"{arguments.data.stem[:60]}-{{run}}"),
        **{name: getattr(arguments, name) for name in settings},
        **vars(machines),
    )
    print(tuning.to_json() if arguments.json else tuning)
    return 0


if __name__ == "__main__":
    run_command(main)

"""Tune on your own problems: the fastest parameters that are proven to converge."""

import argparse
from pathlib import Path

from certifier import InputError
from certifier.support.command import Parser, run_command
from lasso_bench import add_read_arguments, read_data, read_options
from lasso_bench.inputs import listing
from search import tuning
from search.settings.machines import Machines, add_machine_arguments
from search.tuning.measurement import OBJECTIVES
from search.tuning.qp.options import PRECISIONS, STARTS, QpOptions

_LASSO_FLAGS = "tau", "l2", "standardize", "max_rho"
_QP_FLAGS = (
    "objective",
    "tolerance",
    "start",
    "max_iterations",
    "precision",
    "cap",
    "skip_infeasible",
)
_MAY_HOLD_QPS = ".npz", ".mat", ".qps", ".mps", ".lp", ".log"
_ABOUT = {
    "lasso": "Tune ADMM on your LASSO data: minimise ½‖Fx − b‖² + τ‖x‖₁, with a ridge term if you "
    "ask. For quadratic programs, see --problem qp --help.",
    "qp": "Find fixed settings for OSQP: minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u.",
}
_DATA = {
    "lasso": "a CSV, TSV, .xlsx, Parquet, .npz, .mat or LIBSVM file",
    "qp": "files or folders, each with one instance or a log of them",
}
_USUAL_FLAGS = "help", "help_all", "problem", "trials", "seed", "out", "json", "workers"
_USUAL_FOR = {"lasso": (*_LASSO_FLAGS, "targets", "drop", "missing"), "qp": _QP_FLAGS}


def _parser() -> Parser:
    parser = Parser(prog="python -m search.tune", description=__doc__, add_help=False)
    add = parser.add_argument
    add("-h", "--help", action="store_true", help="show the usual flags for this kind of problem")
    add(
        "--help-all",
        action="help",
        help="also show the flags for odd files and for clusters",
    )
    forms = "; ".join(f"for {kind}, {form}" for kind, form in _DATA.items())
    add("data", type=Path, nargs="+", metavar="DATA", help=forms)
    add("--problem", choices=("lasso", "qp"), default="lasso", help="default: %(default)s")
    add("--trials", type=int, metavar="N", help="default: 240 for LASSO, up to 560 for qp")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--out", type=Path, help="default: a folder in results-tune/ for these data and settings")
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("LASSO").add_argument
    add(
        "--tau", type=float, metavar="T", help="default: a tenth of the smallest τ that gives x = 0"
    )
    add("--l2", type=float, default=0.0, metavar="W", help="the ridge term's weight; default: 0")
    add("--standardize", action="store_true", help="centre and scale the columns; centre b")
    add("--max-rho", type=float, metavar="R", help="the weakest proven rate that you accept")
    add_read_arguments(parser)
    add = parser.add_argument_group("quadratic programs (--problem qp)").add_argument
    add("--objective", choices=list(OBJECTIVES), help="the count to lower; default: mean")
    add(
        "--tolerance",
        type=float,
        metavar="E",
        help=f"in your units; default: {QpOptions.tolerance:g}",
    )
    add("--start", choices=STARTS, help="warm: from the previous instance; default: cold")
    add("--max-iterations", type=int, metavar="N", help=f"default: {QpOptions.max_iterations}")
    add("--precision", choices=PRECISIONS, help="single: for generated C in float; default: double")
    add("--cap", type=int, metavar="K", help="run exactly K iterations, and lower the error")
    add("--skip-infeasible", action="store_true", help="leave out instances without a solution")
    add_machine_arguments(parser)
    return parser


def _help_if_asked() -> None:
    """The kind of problem may follow --help, so argparse's own help would come too early."""
    early = Parser(prog="python -m search.tune", add_help=False, allow_abbrev=False)
    early.add_argument("-h", "--help", action="store_true")
    early.add_argument("--problem", choices=list(_ABOUT), default="lasso")
    if not (asked := early.parse_known_args()[0]).help:
        return
    parser = _parser()
    parser.description = _ABOUT[asked.problem]
    for action in parser._actions:
        if action.dest == "data":
            action.help = _DATA[asked.problem]
        elif action.dest not in (*_USUAL_FLAGS, *_USUAL_FOR[asked.problem]):
            action.help = argparse.SUPPRESS
    parser.print_help()
    parser.exit()


def _refuse_other_flags(parser: Parser, arguments: argparse.Namespace) -> None:
    is_qp = arguments.problem == "qp"
    for name in (*_LASSO_FLAGS, *read_options(arguments)) if is_qp else _QP_FLAGS:
        if getattr(arguments, name) != parser.get_default(name):
            flag = "--target" if name == "targets" else f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} is for {'LASSO data' if is_qp else '--problem qp'} only")
    if len(arguments.data) > 1 and not is_qp:
        raise InputError("LASSO data are one file; for quadratic programs, add --problem qp")


def _tune(arguments: argparse.Namespace, machines: Machines) -> "tuning.TuningResult":
    path, is_qp = arguments.data[0], arguments.problem == "qp"
    names = (*(_QP_FLAGS if is_qp else _LASSO_FLAGS), "trials", "seed")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    given["out"] = arguments.out or Path("results-tune", f"{path.stem[:60] or 'qp'}-{{run}}")
    if is_qp:
        return tuning.tune_qp(arguments.data, **given, **vars(machines))
    try:
        data = read_data(path, **read_options(arguments))
    except InputError as error:
        if path.is_dir() or path.suffix in _MAY_HOLD_QPS:
            raise InputError(f"{error}; for quadratic programs, add --problem qp") from error
        raise
    read = (
        f"Read {len(data.F):,} rows and {len(data.feature_names):,} columns "
        f"({listing(data.feature_names, 20)}); the target is {listing(data.target_names)}."
    )
    given |= {"names": data.feature_names, "notes": [read, *data.notes]}
    return tuning.tune_lasso(data.F, data.B, **given, **vars(machines))


def main() -> int:
    _help_if_asked()
    parser = _parser()
    arguments = parser.parse_args()
    _refuse_other_flags(parser, arguments)
    machines = Machines.from_flags(arguments)

    from search.cluster.process_state import stdout_to_stderr
    from search.workspace.progress import interrupt_on_signals

    interrupt_on_signals()
    with stdout_to_stderr():  # OSQP prints its errors
        found = _tune(arguments, machines)
    print(found.to_json() if arguments.json else found)
    return 0


if __name__ == "__main__":
    run_command(main)

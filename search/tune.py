"""Tune on your own problems: the fastest parameters that are proven to converge."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certifier import InputError
from certifier.support.command import Parser, run_command
from lasso_bench import add_read_arguments, read_data, read_options
from lasso_bench.inputs import listing
from search import tuning
from search.settings.machines import Machines, add_machine_arguments
from search.tuning.measurement import OBJECTIVES
from search.tuning.qp.options import PRECISIONS, STARTS, QpOptions


@dataclass(frozen=True)
class _ProblemKind:
    """One choice of --problem, with its help and its own flags, by their names in argparse."""

    name: str
    description: str
    data_help: str
    flags: tuple[str, ...]  # which its tuning function takes as keywords
    usual_reading_flags: tuple[str, ...] = ()  # which --help shows too


_LASSO = _ProblemKind(
    name="lasso",
    description=(
        "Tune ADMM on your LASSO data: minimise ½‖Fx − b‖² + τ‖x‖₁, with a ridge term if you "
        "ask. For quadratic programs, see --problem qp --help."
    ),
    data_help="a CSV, TSV, .xlsx, Parquet, .npz, .mat or LIBSVM file",
    flags=("tau", "l2", "standardize", "max_rho"),
    usual_reading_flags=("targets", "drop", "missing"),
)
_QP = _ProblemKind(
    name="qp",
    description="Find fast settings for OSQP: minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u.",
    data_help="files or folders, each with one instance or a log of them",
    flags=(
        "objective",
        "tolerance",
        "start",
        "max_iterations",
        "precision",
        "cap",
        "max_error",
        "skip_infeasible",
    ),
)
_KINDS = {kind.name: kind for kind in (_LASSO, _QP)}

_PROGRAM = "python -m search.tune"
_USUAL_FLAGS = (
    "help",
    "help_all",
    "problem",
    "trials",
    "seed",
    "out",
    "json",
    "verbose",
    "workers",
)
_QP_FILE_SUFFIXES = (".npz", ".mat", ".qps", ".mps", ".lp", ".log")
_MAX_STEM_LENGTH = 60  # of the data file's name, within the name of the default folder
_MAX_COLUMNS_LISTED = 20


def _parser() -> Parser:
    parser = Parser(prog=_PROGRAM, description=__doc__, add_help=False)
    _add_common_arguments(parser)
    _add_lasso_arguments(parser)
    add_read_arguments(parser)
    _add_qp_arguments(parser)
    add_machine_arguments(parser)
    return parser


def _add_common_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("-h", "--help", action="store_true", help="show the usual flags for this kind of problem")
    add("--help-all", action="help", help="also show the flags for odd files and for clusters")
    data_help = "; ".join(f"for {name}, {kind.data_help}" for name, kind in _KINDS.items())
    add("data", type=Path, nargs="+", metavar="DATA", help=data_help)
    add("--problem", choices=list(_KINDS), default=_LASSO.name, help="default: %(default)s")
    add("--trials", type=int, metavar="N", help="default: 240 for LASSO, up to 680 for qp")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--out", type=Path, help="default: a folder in results-tune/ for these data and settings")
    add("--json", action="store_true", help="print one JSON object")
    add("--verbose", action="store_true", help="also print what is proven, and every other detail")


def _add_lasso_arguments(parser: Parser) -> None:
    add = parser.add_argument_group("LASSO").add_argument
    add(
        "--tau", type=float, metavar="T", help="default: a tenth of the smallest τ that gives x = 0"
    )
    add("--l2", type=float, default=0.0, metavar="W", help="the ridge term's weight; default: 0")
    add("--standardize", action="store_true", help="centre and scale the columns; centre b")
    add("--max-rho", type=float, metavar="R", help="the weakest proven rate that you accept")


def _add_qp_arguments(parser: Parser) -> None:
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
    add(
        "--max-error",
        type=float,
        metavar="E",
        help="the largest |x − x*| you accept, in your units",
    )
    add("--cap", type=int, metavar="K", help="run exactly K iterations, and lower the error")
    add("--skip-infeasible", action="store_true", help="leave out instances without a solution")


def _show_help_if_asked() -> None:
    """If --help was given, print the usual flags for the chosen --problem, and exit.

    argparse's own help would come too early, since --problem may follow --help.
    """
    first_pass = Parser(prog=_PROGRAM, add_help=False, allow_abbrev=False)
    first_pass.add_argument("-h", "--help", action="store_true")
    first_pass.add_argument("--problem", choices=list(_KINDS), default=_LASSO.name)
    arguments, _ = first_pass.parse_known_args()
    if not arguments.help:
        return
    kind = _KINDS[arguments.problem]
    shown = (*_USUAL_FLAGS, *kind.flags, *kind.usual_reading_flags)
    parser = _parser()
    parser.description = kind.description
    for action in parser._actions:
        if action.dest == "data":
            action.help = kind.data_help
        elif action.dest not in shown:
            action.help = argparse.SUPPRESS
    parser.print_help()
    parser.exit()


def _check_flags_suit(kind: _ProblemKind, parser: Parser, arguments: argparse.Namespace) -> None:
    """Raise InputError if an argument was given that only the other kind of problem takes."""
    if kind is _QP:
        lasso_flags = (*_LASSO.flags, *read_options(arguments))
        _refuse_flags(lasso_flags, parser, arguments, only_for="LASSO data")
        return
    _refuse_flags(_QP.flags, parser, arguments, only_for="--problem qp")
    if len(arguments.data) > 1:
        raise InputError("LASSO data are one file; for quadratic programs, add --problem qp")


def _refuse_flags(
    names: Iterable[str], parser: Parser, arguments: argparse.Namespace, only_for: str
) -> None:
    for name in names:
        if getattr(arguments, name) != parser.get_default(name):
            flag = "--target" if name == "targets" else f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} is for {only_for} only")


def _tuning_keywords(kind: _ProblemKind, arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags as keywords for the tuning function. Unset flags keep its defaults."""
    keywords = {}
    for name in (*kind.flags, "trials", "seed"):
        value = getattr(arguments, name)
        if value is not None:
            keywords[name] = value
    stem = arguments.data[0].stem[:_MAX_STEM_LENGTH] or "qp"
    keywords["out"] = arguments.out or Path("results-tune", stem + "-{run}")
    return keywords


def _tune_lasso(arguments: argparse.Namespace, keywords: dict[str, Any]) -> "tuning.Tuning":
    """Read the LASSO data from their file, and tune on them."""
    (path,) = arguments.data
    try:
        data = read_data(path, **read_options(arguments))
    except InputError as error:
        if path.is_dir() or path.suffix in _QP_FILE_SUFFIXES:
            raise InputError(f"{error}; for quadratic programs, add --problem qp") from error
        raise
    columns = listing(data.feature_names, _MAX_COLUMNS_LISTED)
    what_was_read = (
        f"Read {len(data.F):,} rows and {len(data.feature_names):,} columns ({columns}); "
        f"the target is {listing(data.target_names)}."
    )
    notes = [what_was_read, *data.notes]
    return tuning.tune_lasso(data.F, data.B, names=data.feature_names, notes=notes, **keywords)


def main() -> int:
    _show_help_if_asked()
    parser = _parser()
    arguments = parser.parse_args()
    kind = _KINDS[arguments.problem]
    _check_flags_suit(kind, parser, arguments)
    machines = Machines.from_flags(arguments)
    keywords = _tuning_keywords(kind, arguments) | vars(machines)

    # Imported late, so that --help and a bad flag are answered at once.
    from search.cluster.process_state import stdout_to_stderr
    from search.workspace.progress import interrupt_on_signals

    interrupt_on_signals()
    result: tuning.TuningResult
    with stdout_to_stderr():  # OSQP prints its errors
        if kind is _QP:
            result = tuning.tune_qp(arguments.data, **keywords)
        else:
            result = _tune_lasso(arguments, keywords)
    print(result.to_json() if arguments.json else result.to_text(arguments.verbose))
    return 0


if __name__ == "__main__":
    run_command(main)

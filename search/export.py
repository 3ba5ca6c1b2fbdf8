"""Print fitted parameter formulas, tuned OSQP settings or the ADMM solver, ready to paste."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from certifier.support.command import Parser, run_command
from certifier.support.errors import InputError
from search import laws
from search.solver_export import solver_source


def _parser() -> Parser:
    parser = Parser(
        prog="python -m search.export",
        description="Print the tuning law of a finished run, with its theorem, as code, "
        "LaTeX or JSON; or the settings of a tuning for OSQP; or admm_tune.solve as one file.",
        epilog="example: admm-tune export results --format python --family free > tune.py",
    )
    parser.add_argument(
        "out", metavar="OUT", type=Path, nargs="?", help="the output folder of a run or a tuning"
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=(*laws.FORMATS, "osqp", "solver"),
        default="python",
        help="default: python; osqp is for a folder of quadratic programs; solver needs no OUT",
    )
    parser.add_argument(
        "--family",
        metavar="NAME",
        help="default: every family for latex and json, the recommended one for code",
    )
    parser.add_argument(
        "--table",
        action="store_true",
        help="a proven lookup table, in place of the formulas",
    )
    parser.add_argument(
        "--settings",
        choices=("tuned", "plain", "fixed_plain", "defaults"),
        help="for OSQP, whatever the verdict was; default: the recommended ones",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.format == "solver":
        text = _export_solver(options)
    elif options.out is None:
        parser.error("give OUT, the output folder of a run or a tuning")
    else:
        text = _export_folder(options)
    sys.stdout.write(text)
    return 0


def _export_solver(options: argparse.Namespace) -> str:
    if options.family is not None or options.table or options.settings:
        raise InputError("--family, --table and --settings do not apply to --format solver")
    return solver_source()


def _export_folder(options: argparse.Namespace) -> str:
    """Return the export of an output folder: tuned OSQP settings, or the formulas of a sweep."""
    # Imported late, so that --help is quick.
    from search.tuning.qp.storage import export_qp, is_qp_folder

    out = options.out
    if options.format == "osqp" or options.settings or is_qp_folder(out):
        if options.family is not None or options.table:
            raise InputError("--family and --table are for laws, not for a tuning of OSQP")
        return export_qp(out, options.format, options.settings)
    if (out / "tune.json").exists():
        raise InputError(f"{out} holds a tuning and no law: its answer is in tune.json")
    fitted = laws.load_laws(out)
    folder = out if out.is_dir() else out.parent
    return laws.export(fitted, options.format, options.family, table=options.table, folder=folder)


if __name__ == "__main__":
    run_command(main)

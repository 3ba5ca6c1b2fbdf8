"""python -m search.export: print a fitted law, ready to paste into a solver or a paper."""

import sys
from collections.abc import Sequence
from pathlib import Path

from certifier.command import Parser, run_command
from search import laws


def main(arguments: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="python -m search.export",
        description="Print a tuning law of a finished run as code, LaTeX or JSON.",
        epilog="example: python -m search.export results --format python --family free > tune.py",
    )
    parser.add_argument("out", metavar="OUT", type=Path, help="the output folder of search.run")
    parser.add_argument(
        "--format", type=str.lower, choices=laws.FORMATS, default="python", help="default: python"
    )
    parser.add_argument(
        "--family",
        metavar="NAME",
        help="default: every family for latex and json, the one with the best rate for code",
    )
    parser.add_argument(
        "--table",
        action="store_true",
        help="a lookup table that is proven for every kappa, in place of the formulas",
    )
    options = parser.parse_args(arguments)
    fitted = laws.load_laws(options.out)
    sys.stdout.write(laws.export(fitted, options.format, options.family, table=options.table))
    return 0


if __name__ == "__main__":
    run_command(main)

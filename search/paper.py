"""Redraw the figures and the table of Tavakoli et al. (arXiv:2511.21210), ours beside theirs."""

from pathlib import Path

from certifier.support.command import Parser, run_command


def _parser() -> Parser:
    parser = Parser(prog="python -m search.paper", description=__doc__)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results-paper"),
        metavar="DIR",
        help="the output folder (default: results-paper)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="2 values of κ and 2 LASSO instances, not 20 and 200"
    )
    parser.add_argument("--verbose", action="store_true", help="print every table")
    return parser


def main() -> int:
    arguments = _parser().parse_args()

    # Imported late, so that --help is quick.
    from search.reproduction.job import reproduce

    print(reproduce(arguments.out, arguments.quick).to_text(arguments.verbose))
    return 0


if __name__ == "__main__":
    run_command(main)

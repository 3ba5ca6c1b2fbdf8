"""Run the settings of a tuning for OSQP on other instances, beside OSQP's defaults."""

from pathlib import Path

from certifier.support.command import Parser, run_command


def _parser() -> Parser:
    parser = Parser(prog="python -m search.check", description=__doc__)
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="the folder of the tuning")
    add("files", type=Path, nargs="+", metavar="FILE", help="instances, as for tune --problem qp")
    add(
        "--independent",
        action="store_true",
        help="they are independent draws: give the count that nearly all such instances need",
    )
    add(
        "--settings",
        choices=("tuned", "plain", "fixed_plain", "defaults"),
        help="default: the recommended ones",
    )
    add("--skip-infeasible", action="store_true", help="leave out instances without a solution")
    add("--workers", type=int, metavar="N", help="Ray workers; by default it runs in this process")
    add("--json", action="store_true", help="print one JSON object")
    add("--verbose", action="store_true", help="also name the slowest instances")
    return parser


def main() -> int:
    arguments = _parser().parse_args()

    # Imported late, so that --help and a bad flag are answered at once.
    from search.cluster.process_state import stdout_to_stderr
    from search.tuning import check
    from search.tuning.qp.check.summary import summary

    with stdout_to_stderr():  # OSQP prints its errors
        result = check(
            arguments.out,
            arguments.files,
            independent=arguments.independent,
            settings=arguments.settings,
            skip_infeasible=arguments.skip_infeasible,
            workers=arguments.workers,
        )
    if arguments.json:
        print(result.to_json())
    else:
        print(summary(result, arguments.out).to_text(arguments.verbose))
    return 0


if __name__ == "__main__":
    run_command(main)

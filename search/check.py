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
    return parser


def main() -> int:
    arguments = _parser().parse_args()

    # Imported late, so that --help and a bad flag are answered at once.
    from search.cluster.process_state import stdout_to_stderr
    from search.tuning import check

    with stdout_to_stderr():  # OSQP prints its errors
        result = check(
            arguments.out,
            arguments.files,
            independent=arguments.independent,
            settings=arguments.settings,
            skip_infeasible=arguments.skip_infeasible,
            workers=arguments.workers,
        )
    print(result.to_json() if arguments.json else result)
    return 0


if __name__ == "__main__":
    run_command(main)

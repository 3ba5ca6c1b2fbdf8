"""Run the settings of a tuning for OSQP on other instances, beside OSQP's defaults."""

from pathlib import Path

from certifier.support.command import Parser, run_command


def main() -> int:
    parser = Parser(prog="python -m search.check", description=__doc__)
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="the folder of the tuning")
    add("files", type=Path, nargs="+", metavar="FILE", help="instances, as for tune --problem qp")
    bound = "they are independent draws: give the count that nearly all such instances need"
    add("--independent", action="store_true", help=bound)
    add("--settings", choices=("tuned", "defaults"), help="default: the recommended ones")
    add("--skip-infeasible", action="store_true", help="leave out instances without a solution")
    add("--workers", type=int, metavar="N", help="Ray workers; by default it runs in this process")
    add("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()

    from search.cluster.process_state import stdout_to_stderr
    from search.tuning import check

    names = "independent", "settings", "skip_infeasible", "workers"
    with stdout_to_stderr():  # OSQP prints its errors
        found = check(arguments.out, arguments.files, **{n: getattr(arguments, n) for n in names})
    print(found.to_json() if arguments.json else found)
    return 0


if __name__ == "__main__":
    run_command(main)

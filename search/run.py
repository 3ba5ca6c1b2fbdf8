"""Search the best parameters for each κ, prove their rates, fit laws and check them on LASSO."""

from pathlib import Path

from certifier.classes import PROBLEM_CLASSES
from certifier.support.command import Parser, run_command
from search.settings.laws import ENGINES
from search.settings.machines import TRACKING_MODES, Machines, add_machine_arguments
from search.settings.stages import STAGE_NAMES


def _parser() -> Parser:
    parser = Parser(
        prog="python -m search.run",
        description=__doc__,
        epilog="Flags override the config. The same command resumes an interrupted run.",
    )
    interval = ("LO", "HI")
    parser.add_argument(
        "--kappa-range", type=float, nargs=2, metavar=interval, help="condition numbers L/m"
    )
    parser.add_argument("--points", type=int, metavar="N", help="values of κ, on a log grid")
    parser.add_argument(
        "--family", nargs="+", action="extend", default=[], metavar="NAME", help="only these"
    )
    relaxation = parser.add_mutually_exclusive_group()
    relaxation.add_argument(
        "--alpha", type=float, metavar="A", help="one family, `custom`, with this relaxation"
    )
    relaxation.add_argument(
        "--alpha-range", type=float, nargs=2, metavar=interval, help="the same, with α searched"
    )
    parser.add_argument("--problem-class", choices=PROBLEM_CLASSES, help="what is known of f and g")
    parser.add_argument(
        "--trials", type=int, metavar="N", help="exactly so many a study; more extends a sweep"
    )
    parser.add_argument(
        "--sampler", metavar="NAME", help="guided (default), tpe, cmaes, random or grid"
    )
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--engine", choices=ENGINES, default="auto", help="pysr may install Julia")
    parser.add_argument(
        "--config",
        default="default",
        metavar="FILE|NAME",
        help="a TOML file, or one of default, quick, any-alpha, momentum-gradient",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results"), help="the output folder (default: results)"
    )
    parser.add_argument("--stop-after", choices=STAGE_NAMES)
    parser.add_argument("--tracking-mode", choices=TRACKING_MODES, help="how trials are logged")
    parser.add_argument("--verbose", action="store_true", help="print every law and all evidence")
    add_machine_arguments(parser)
    return parser


def main() -> int:
    arguments = _parser().parse_args()

    # Imported late, so that --help is quick.
    from search.sweep.api import sweep
    from search.workspace.progress import interrupt_on_signals

    # Each flag is a keyword of `sweep`. Only the command also reads the environment.
    machines = Machines.from_flags(arguments)
    arguments.ray_address = machines.ray_address
    arguments.tracking_uri = machines.tracking_uri
    interrupt_on_signals()
    keywords = vars(arguments)
    verbose = keywords.pop("verbose")
    print(sweep(**keywords).to_text(verbose))
    return 0


if __name__ == "__main__":
    run_command(main)

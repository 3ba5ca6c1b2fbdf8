"""Search the best parameters for each κ, prove their rates, fit laws and check them on LASSO."""

from pathlib import Path

from certifier.classes import PROBLEM_CLASSES
from certifier.support.command import Parser, run_command
from search.settings.laws import ENGINES
from search.settings.machines import TRACKING_MODES, Machines, add_machine_arguments


def _parser() -> Parser:
    epilog = "Flags override the config. The same command resumes an interrupted run."
    parser = Parser(prog="python -m search.run", description=__doc__, epilog=epilog)
    add, pair = parser.add_argument, ("LO", "HI")
    add("--kappa-range", type=float, nargs=2, metavar=pair, help="condition numbers L/m")
    add("--points", type=int, metavar="N", help="values of κ, on a log grid")
    add("--family", nargs="+", action="extend", default=[], metavar="NAME", help="only these")
    alpha = parser.add_mutually_exclusive_group().add_argument
    alpha("--alpha", type=float, metavar="A", help="one family, `custom`, with this relaxation")
    alpha("--alpha-range", type=float, nargs=2, metavar=pair, help="the same, with α searched")
    add("--problem-class", choices=PROBLEM_CLASSES, help="what is known of f and g")
    add(
        "--trials",
        type=int,
        metavar="N",
        help="exactly so many a study; more extends a sweep",
    )
    add("--sampler", metavar="NAME", help="guided (default), tpe, cmaes, random or grid")
    add("--seed", type=int, metavar="N")
    add("--engine", choices=ENGINES, default="auto", help="pysr may install Julia")
    add(
        "--config",
        default="default",
        metavar="FILE|NAME",
        help="a TOML file, or one of default, quick, any-alpha, momentum-gradient",
    )
    add("--out", type=Path, default=Path("results"), help="the output folder (default: results)")
    add("--stop-after", choices=("search", "laws"))
    add("--tracking-mode", choices=TRACKING_MODES, help="how trials are logged")
    add_machine_arguments(parser)
    return parser


def main() -> int:
    arguments = _parser().parse_args()

    from search.sweep.api import sweep
    from search.workspace.progress import interrupt_on_signals

    # Each flag is a keyword of `sweep`. Only the command also reads the environment.
    machines = Machines.from_flags(arguments)
    arguments.ray_address, arguments.tracking_uri = machines.ray_address, machines.tracking_uri
    interrupt_on_signals()
    print(sweep(**vars(arguments)))
    return 0


if __name__ == "__main__":
    run_command(main)

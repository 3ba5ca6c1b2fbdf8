"""The `admm-tune` command, which hands each subcommand to the module that implements it."""

import importlib
import sys

_EXIT_INTERRUPTED = 130

# A command's module, the words that the module wants first, and its line in the help.
_COMMANDS = {
    "run": ("search.run", [], "search the best parameters for each κ, and fit laws to them"),
    "export": ("search.export", [], "print a law, a tuning or the solver as code, LaTeX or JSON"),
    "tune": ("search.tune", [], "tune on your own LASSO data or quadratic programs"),
    "check": ("search.check", [], "run tuned settings for OSQP on new instances"),
    "paper": ("search.paper", [], "redraw the figures of the paper on which this builds"),
    "rate": ("certifier.__main__", ["rate"], "prove the rate of given parameters"),
    "verify": ("certifier.__main__", ["verify"], "check saved proofs, with no solver"),
    "bench": ("lasso_bench.__main__", [], "count iterations on LASSO problems"),
    "ui": ("tracking.__main__", ["ui"], "show a run's trials in MLflow"),
}


def _dispatch() -> int:
    from certifier.support.command import Parser

    parser = Parser(
        prog="admm-tune",
        description="Parameters for ADMM and related methods, with proven worst-case rates.",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (_module, _words, summary) in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    name = parser.parse_args(sys.argv[1:2]).command
    module, words, _ = _COMMANDS[name]
    sys.argv[1:2] = words
    Parser.called_as = "admm-tune" if words else f"admm-tune {name}"
    return int(importlib.import_module(module).main())


def main() -> None:
    try:
        from certifier.support.command import run_command  # this loads NumPy, which is slow
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(_EXIT_INTERRUPTED)
    run_command(_dispatch)

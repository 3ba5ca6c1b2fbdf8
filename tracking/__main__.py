"""The command that serves MLflow's UI for an output folder.

Usage: `admm-tune ui [OUT] [--port N]`, or `python -m tracking ui [OUT] [--port N]`.
"""

import os
import sys

# `python -m` puts the working folder first, where a flask.py or a random.py would be taken.
if __name__ == "__main__" and os.path.realpath(sys.path[0]) == os.path.realpath("."):
    del sys.path[0]

import argparse
import signal
from pathlib import Path
from typing import NoReturn

from .ui.server import DEFAULT_PORT, UsageError, serve

_MAX_PORT = 65535
_EXIT_FAILED = 1
_EXIT_USAGE = 2
_EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _parse_port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= _MAX_PORT):
        raise argparse.ArgumentTypeError(f"must be a number from 0 to {_MAX_PORT}, got {text!r}")
    return int(text)


def _make_parser() -> argparse.ArgumentParser:
    is_installed_command = Path(sys.argv[0]).name.startswith("admm-tune")
    parser = _Parser(
        prog="admm-tune" if is_installed_command else "python -m tracking",
        description="Look at a sweep's MLflow log.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    about = "serve MLflow's UI for an output folder, on this machine only"
    ui = commands.add_parser("ui", help=about, description=about)
    ui.add_argument(
        "out", metavar="OUT", nargs="?", default="results", help="output folder (default: results)"
    )
    ui.add_argument(
        "--port",
        metavar="N",
        type=_parse_port,
        help=f"0 picks a free one (default: {DEFAULT_PORT}, or a free one if that is busy)",
    )
    return parser


def _print_error(error: Exception) -> None:
    print("error:", " ".join(str(error).splitlines()), file=sys.stderr)


def main() -> int:
    """Serve MLflow's UI until Ctrl-C or SIGTERM, and return the process's exit code."""
    parser = _make_parser()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = parser.parse_args()
        serve(Path(arguments.out), arguments.port)
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    except UsageError as error:
        _print_error(error)
        return _EXIT_USAGE
    except OSError as error:
        _print_error(error)
        return _EXIT_FAILED
    return 0


if __name__ == "__main__":
    sys.exit(main())

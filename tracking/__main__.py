"""admm-tune ui [OUT] [--port N], or python -m tracking ui"""

import os
import sys

# `python -m` puts the working folder first, where a flask.py or a random.py would be taken.
if __name__ == "__main__" and os.path.realpath(sys.path[0]) == os.path.realpath("."):
    del sys.path[0]

import argparse
import signal
from pathlib import Path
from typing import NoReturn

from .ui import DEFAULT_PORT, BadInput, serve


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BadInput(f"{message} (see {self.prog} --help)")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"must be a number from 0 to 65535, got {text!r}")
    return int(text)


def main() -> int:
    installed = Path(sys.argv[0]).name.startswith("admm-tune")
    parser = _Parser(
        prog="admm-tune" if installed else "python -m tracking",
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
        type=_port,
        help=f"0 picks a free one (default: {DEFAULT_PORT}, or a free one if that is busy)",
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = parser.parse_args()
        serve(Path(arguments.out), arguments.port)
    except KeyboardInterrupt:
        return 130
    except (BadInput, OSError) as error:
        print("error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, BadInput) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

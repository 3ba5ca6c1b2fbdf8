"""Error handling that all command-line programs share: one-line messages and exit codes."""

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

from certifier.support.errors import InputError, WorkError
from certifier.support.interrupts import interrupts_enforced
from certifier.support.version import VERSION

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    """An argument parser that raises InputError for a bad flag, and prints no usage text."""

    called_as: ClassVar[str | None] = None  # takes the place of "python -m MODULE" in messages

    def __init__(self, prog: str, **options: Any) -> None:
        if self.called_as:
            prog = re.sub(r"^python -m \S+", self.called_as, prog)
        super().__init__(prog, **options)
        self.add_argument("--version", action="version", version=VERSION)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def run_command(main: Callable[[], int]) -> NoReturn:
    """Run a command's `main` function, print any expected error in one line, and exit.

    The exit code is 0 for success, 1 for a negative answer or failed work, 2 for bad input and 130
    for an interrupt.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # κ and ρ on a legacy code page
    gc.set_threshold(50_000)  # at the default of 700, large imports are scanned over and over
    try:
        with interrupts_enforced():
            code = main()
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = _EXIT_FAILED
    except InputError as error:
        _print_error(error)
        code = _EXIT_BAD_INPUT
    except (WorkError, OSError) as error:
        _print_error(error)
        code = _EXIT_FAILED
    except KeyboardInterrupt as interrupt:
        print(str(interrupt) or "interrupted", file=sys.stderr)
        code = _EXIT_INTERRUPTED
    gc.freeze()  # skips the collection at exit, which takes a second once MLflow is loaded
    sys.exit(code)


def _print_error(error: Exception) -> None:
    print("error:", " ".join(str(error).splitlines()), file=sys.stderr)

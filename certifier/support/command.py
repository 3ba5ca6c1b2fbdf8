"""What all commands share: one-line errors and the exit codes."""

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

from certifier.support.errors import InputError, WorkError


class Parser(argparse.ArgumentParser):
    """Reports a bad flag in one line, without the usage text."""

    called_as: ClassVar[str | None] = None  # takes the place of "python -m MODULE" in messages

    def __init__(self, prog: str, **options: Any) -> None:
        if self.called_as:
            prog = re.sub(r"^python -m \S+", self.called_as, prog)
        super().__init__(prog, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def run_command(main: Callable[[], int]) -> NoReturn:
    """Exit with main's code: 0 done, 1 no or failed, 2 bad input, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # κ and ρ on a legacy code page
    gc.set_threshold(50_000)  # at the default of 700, large imports are scanned over and over
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    except (InputError, WorkError, OSError) as error:
        print("error:", " ".join(str(error).splitlines()), file=sys.stderr)
        code = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as interrupt:
        print(str(interrupt) or "interrupted", file=sys.stderr)
        code = 130
    gc.freeze()  # spares the exit a last collection, a second long once MLflow is loaded
    sys.exit(code)

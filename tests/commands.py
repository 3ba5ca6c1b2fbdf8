"""Running the project's commands as a user does."""

import importlib
import io
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from certifier.support.command import run_command


def command_line(module, *arguments):
    if module == "admm-tune":
        return [str(Path(sys.executable).with_name(module)), *map(str, arguments)]
    return [sys.executable, "-m", module, *map(str, arguments)]


def unwrapped(printed):
    """What a result or a command prints, as one line, wherever the terminal's lines broke."""
    return " ".join(str(printed).split())


def run(module, *arguments, code=0, **options):
    done = subprocess.run(
        command_line(module, *arguments), capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run_in_process(module, *arguments, code=0):
    """As `run`, without the seconds that imports take. With `shared_ray`, Ray starts only once."""
    main = importlib.import_module(module if "." in module else f"{module}.__main__").main
    out, errors = io.StringIO(), io.StringIO()
    with (
        patch.object(
            sys, "argv", [module.replace("search.command", "admm-tune"), *map(str, arguments)]
        ),
        patch.object(signal, "signal"),  # the handlers stay pytest's
        redirect_stdout(out),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as ending,
    ):
        run_command(main)
    assert ending.value.code == code, out.getvalue() + errors.getvalue()
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), errors.getvalue())


def refusal(module, *arguments, code=2, **options):
    """The one line with which a command turns its input down."""
    done = run(module, *arguments, code=code, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line

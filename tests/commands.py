"""Running the project's commands as a user does."""

import subprocess
import sys


def command_line(module, *arguments):
    return [sys.executable, "-m", module, *map(str, arguments)]


def run(module, *arguments, code=0, **options):
    done = subprocess.run(
        command_line(module, *arguments), capture_output=True, text=True, timeout=600, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def refusal(module, *arguments, code=2, **options):
    """The one line with which a command turns its input down."""
    done = run(module, *arguments, code=code, **options)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line

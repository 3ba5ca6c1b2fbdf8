"""`python -m tracking ui` as a process."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def running_ui(folder, **options):
    """Yields the process and the address that it prints."""
    command = [sys.executable, "-m", "tracking", "ui", folder, "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes, **options) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield process, address
        finally:
            process.kill()

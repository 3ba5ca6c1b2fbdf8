"""A PostgreSQL of the caller's own, on a Unix socket in a temporary folder."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.waiting import wait_until

PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
PROGRAMS = PROGRAMS and PROGRAMS.parent


@contextmanager
def running_postgresql():
    """Yields the URI of an empty database, whose user me has the password hunter2."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text("hunter2")
        options = {"cwd": folder, "env": {"LC_ALL": "C"}, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            options |= {"user": "nobody", "extra_groups": []}
            for path in (folder, folder / "password"):
                shutil.chown(path, "nobody")
        setup = ["-U", "me", "--pwfile=password", "--auth=scram-sha-256", "-E", "UTF8", "--no-sync"]
        subprocess.run([PROGRAMS / "initdb", "-D", "data", *setup], check=True, **options)
        command = [PROGRAMS / "postgres", "-D", "data", "-k", folder, "-h", "", "-p", "5432"]
        ready = [PROGRAMS / "pg_isready", "-h", folder, "-p", "5432", "-U", "me"]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, stderr=log, **options) as process,
        ):
            try:
                wait_until(lambda: subprocess.run(ready, **options).returncode == 0, process)
                yield f"postgresql://me:hunter2@/postgres?host={folder}&port=5432"
            finally:
                process.send_signal(signal.SIGQUIT)

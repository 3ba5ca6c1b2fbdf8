"""A real `mlflow server` on loopback, which a test can stop and start again."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

from tracking import database
from tracking.environment import OFFLINE


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class MlflowServer:
    """`with MlflowServer(folder) as server:` serves folder/mlflow.db at `server.uri`."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.uri = f"http://127.0.0.1:{self.port}"
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        log = self.folder / "server.log"
        options = {
            "--backend-store-uri": database.uri_of(self.folder / database.DATABASE),
            "--artifacts-destination": (self.folder / "artifacts").as_uri(),
            "--host": "127.0.0.1",
            "--port": self.port,
            "--workers": 1,
            "--uvicorn-opts": "--lifespan off",  # the start-up hook would call Docker
        }
        arguments = [f"{name}={value}" for name, value in options.items()]
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "mlflow", "server", *arguments],
                env={**os.environ, **OFFLINE, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
                cwd=self.folder,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        deadline = time.monotonic() + 180
        while self.process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.1)
        self.stop()
        raise RuntimeError(f"mlflow server did not start:\n{log.read_text()}")

    def stop(self):
        """As a crash would: requests in flight get no answer."""
        if self.process:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None

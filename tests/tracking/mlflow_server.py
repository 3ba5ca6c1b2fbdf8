"""A real MLflow server on loopback, which a test can stop and start again."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

from tracking import database
from tracking.environment import OFFLINE_VARIABLES


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class MlflowServer:
    """`with MlflowServer(folder) as server:` serves folder/mlflow.db at `server.uri`."""

    def __init__(self, folder, workers=1):
        self.folder = folder
        self.workers = workers
        self.port = free_port()
        self.uri = f"http://127.0.0.1:{self.port}"
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def start(self):
        file = self.folder / database.DATABASE
        database.create_if_missing(file)
        log = self.folder / "server.log"
        # What `mlflow server` starts. That command would first import MLflow itself.
        settings = {
            "_MLFLOW_SERVER_FILE_STORE": database.uri_of(file),
            "_MLFLOW_SERVER_ARTIFACT_ROOT": "mlflow-artifacts:/",
            "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
            "_MLFLOW_SERVER_ARTIFACT_DESTINATION": (self.folder / "artifacts").as_uri(),
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        }
        options = ["--host=127.0.0.1", f"--port={self.port}", f"--workers={self.workers}"]
        options.append("--lifespan=off")  # the start-up hook would call Docker
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "uvicorn", *options, "mlflow.server.fastapi_app:app"],
                env={**os.environ, **OFFLINE_VARIABLES, **settings},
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
        """Kill the server as a crash would, so that requests in flight get no answer."""
        if self.process:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None

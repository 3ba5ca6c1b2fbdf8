"""python -m tests.tracking.writing.killed_logger FOLDER PLACE=MODULE:FUNCTION:N ...

Logs the same sweep once per argument, to the URI PLACE or else to the folder, in a process that
gets SIGKILL when that function has returned N times. Forking spares each the import of MLflow.
"""

import importlib
import itertools
import os
import signal
import sys
import warnings
from pathlib import Path

from tests.tracking.sample_sweep import hand_over, studies
from tracking import Tracker
from tracking.environment import configure_mlflow

STUDIES = studies(2, ["free"])
COUNT = 9


def die_after(point):
    module, path, count = point.split(":")
    owner_name, name = path.split(".")
    owner = getattr(importlib.import_module(module), owner_name)
    original, calls = getattr(owner, name), itertools.count(1)

    def deadly(*arguments, **options):
        result = original(*arguments, **options)
        if next(calls) == int(count):
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, deadly)


def forbid_other_hosts(event, arguments):
    if event in ("socket.getaddrinfo", "socket.connect"):
        host = arguments[0] if event == "socket.getaddrinfo" else arguments[1][0]
        if host != "127.0.0.1":
            print("tried to reach", host, file=sys.stderr, flush=True)
            os._exit(3)


if __name__ == "__main__":
    folder, *points = sys.argv[1:]
    sys.addaudithook(forbid_other_hosts)
    assert "mlflow" not in sys.modules
    configure_mlflow()
    importlib.import_module("tracking.stores.database_client")
    assert importlib.import_module("mlflow.telemetry").get_telemetry_client() is None
    with warnings.catch_warnings(action="ignore"):
        importlib.import_module("sqlalchemy.orm").configure_mappers()  # or each fork would
    for point in points:
        child = os.fork()
        if child == 0:
            uri, _, function = point.rpartition("=")
            die_after(function)
            with Tracker(Path(folder), "s", "name", {}, uri=uri or None) as tracker:
                hand_over(tracker, STUDIES, COUNT)
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code == -signal.SIGKILL, f"{point} ended with {code}"

"""A user's program that calls us in every way, and checks its process after each call."""

import gc
import importlib
import logging
import os
import random
import signal
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from certifier import WorkError
from search.cluster.local import OFFLINE_VARIABLES
from search.tuning import tune, tune_solver
from tests.search.cluster.process_snapshot import changes, snapshot
from tracking import Tracker

LAB = """
import os, threading
from pathlib import Path

LOCK, TARGET, step_now = threading.Lock(), 0, None

def cost():
    return abs(step_now - TARGET) + float((Path(__file__).parent / "data").read_text()) + {offset}

def run(instance, step):
    import lab
    if step == "crash":
        os._exit(1)
    lab.step_now = step
    return cost()
"""


@contextmanager
def unchanged():
    before = snapshot()
    yield
    assert not changes(before), changes(before)


def tuned(run, steps=(1, 2), **options):
    return tune_solver(run, [0], {"step": list(steps)}, trials=6, attempts=1, **options)


def lab_function(offset):
    Path("lab.py").write_text(LAB.format(offset=offset))
    sys.modules.pop("lab", None)
    importlib.invalidate_caches()
    lab = importlib.import_module("lab")
    lab.TARGET = 2
    return lab.run


def without_ray():
    lock = threading.Lock()

    def noisy(instance, step):
        with lock:
            print("from Python")
            os.write(1, b"from C\n")
        return step + 0 * random.random() * np.random.random()

    with unchanged(), suppress(KeyboardInterrupt):  # while MLflow is being imported
        tuned(lambda instance, step: signal.raise_signal(signal.SIGINT), workers=0)
        raise AssertionError("not interrupted")
    with unchanged():
        assert tuned(noisy, workers=0).parameters == {"step": 1}
    with unchanged(), suppress(WorkError):
        tuned(lambda instance, step: 1 / 0, workers=0)
        raise AssertionError("no error")
    with unchanged():
        data = np.random.default_rng(0).normal(size=(20, 6))
        tune(data[:, :3], data[:, 3:], trials=2, workers=0, out="lasso")
    assert "ray" not in sys.modules


def with_their_mlflow():
    from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_MAX_RETRIES as RETRIES
    from mlflow.telemetry import get_telemetry_client

    with unchanged(), Tracker(Path("a"), "a", "a", {}):
        Tracker(Path("b"), "b", "b", {}).close()
        assert RETRIES.get() == 0
        logging.getLogger("mlflow.theirs").info("their message, beside ours")
    logging.getLogger("mlflow.theirs").info("their message, afterwards")
    assert RETRIES.get() == RETRIES.default and get_telemetry_client() is None


def on_a_local_ray():
    run = lab_function(offset=10)
    with unchanged():
        tuning = tuned(run, (1, 2, "crash"), workers=1)
    assert tuning.cost == 110 and tuning.trials["failed"], tuning
    assert logging.getLogger("ray").level == logging.INFO


def on_their_ray():
    import ray

    @ray.remote
    def worker_state():
        ours = [name for name in ("lab", "search") if name in sys.modules]
        return ours, gc.get_threshold(), sys.path, len(sys.meta_path)

    os.environ.update(OFFLINE_VARIABLES)
    Path("search.py").write_text("raise SystemExit('the wrong search.py')")  # first for workers
    ray.init(address="local", num_cpus=1, include_dashboard=False, _temp_dir=os.environ["HOME"])
    before = ray.get(worker_state.remote())
    for offset in (200, 3000):
        run = lab_function(offset)
        with unchanged():
            assert tuned(run).cost == 100 + offset
    assert ray.get(worker_state.remote()) == before
    ray.shutdown()


if __name__ == "__main__":
    sys.path.insert(0, str(Path.cwd()))
    Path("data").write_text("100")
    logging.getLogger("sqlalchemy.engine").setLevel(logging.ERROR)  # MLflow's import resets it
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    for part in (without_ray, with_their_mlflow, on_a_local_ray, on_their_ray):
        part()
        print(part.__name__, flush=True)

"""A sweep whose workers wait at a gate, so that a test can disturb it at a known point."""

from benchmarks.in_process import ShuffledPool, sweep
from search.settings.config import load_config
from search.sweep.best_points import write_results

ALGORITHM = """
import os, time
from pathlib import Path
import certifier
from certifier import LureSystem

FOLDER = Path({folder!r})
HOST = os.environ.get("TEST_HOST", "here")
IN_WORKER = "RAY_RAYLET_PID" in os.environ and "RAY_JOB_CONFIG_JSON_ENV_VAR" not in os.environ
if IN_WORKER:
    (FOLDER / f"code-{{HOST}}").write_text(certifier.__file__)

def descent(kappa, step):
    while IN_WORKER and kappa > 2 ** ((FOLDER / "gate").stat().st_size + 0.5):
        (FOLDER / f"waiting-{{HOST}}").touch()
        time.sleep(0.05)
    return LureSystem([[1]], [[-step]], [[1]], [[0]], {{"f": (1, kappa)}})
"""
CONFIG = """
[search]
kappa_range = [2, 64]
points = 6
trials = 15
batch = 14
sampler = "random"

[families.own]
algorithm = "mine.py:descent"
step = { range = [0, 3], kappa_power = -1 }
"""


class GatedSweep:
    STUDIES = 6
    TRIALS = 15

    def __init__(self, folder):
        self.folder = folder
        (folder / "mine.py").write_text(ALGORITHM.format(folder=str(folder)))
        (folder / "mine.toml").write_text(CONFIG)
        self.arguments = ("--config", folder / "mine.toml", "--stop-after", "search")
        self.allow(0)

    def allow(self, studies):
        """Let the first `studies` studies run. Workers read that number as a file's length."""
        with (self.folder / "gate").open("ab") as gate:
            gate.truncate(studies)

    def undisturbed(self):
        """Return the best.csv of the same sweep, run in this process with no disturbance."""
        config, out = load_config(str(self.folder / "mine.toml")), self.folder / "undisturbed"
        records = {study.problem.key: study.records for study in sweep(config, out)}
        write_results(records, config, out, ShuffledPool())
        return (out / "best.csv").read_text()

"""How many workers one driver feeds: their CPU time over that of all that runs only once."""

import argparse
import gc
import os
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import psutil

from search.cluster.connection import connect
from search.settings.config import load_config
from search.sweep.stages import run_pipeline


def cpu_seconds() -> np.ndarray:
    """So far: of this process with its journal and tracker, of the workers, and of Ray's head."""
    seconds = np.array([sum(os.times()[:4]), 0.0, 0.0])
    for process in psutil.Process().children(recursive=True):
        title = " ".join(process.cmdline()[:1])
        if title.startswith("ray::") and "Agent" not in title:
            seconds[1] += sum(process.cpu_times()[:2])
        elif "gcs_server" in title:
            seconds[2] += sum(process.cpu_times()[:2])
    return seconds


def sweep(sampler: str, points: int) -> np.ndarray:
    """The trials of one search, and the three CPU times."""
    config, before = load_config(search={"points": points, "sampler": sampler}), cpu_seconds()
    with tempfile.TemporaryDirectory() as folder:
        with open(os.devnull, "w") as sink, redirect_stderr(sink):  # noqa: PTH123
            findings = run_pipeline(config, Path(folder), stop_after="search")
        seconds = cpu_seconds() - before
    return np.array([sum(point.trials for point in findings.search.best), *seconds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--sampler", nargs="+", default=["guided", "tpe"])
    arguments = parser.parse_args()
    gc.set_threshold(50_000)  # as the commands do
    with connect(None, None):
        sweep("guided", 2)  # imports, here and in the workers
        for sampler in arguments.sampler:
            start_up = sweep(sampler, 2)
            trials, driver, workers, head = sweep(sampler, arguments.points) - start_up
            print(
                f"{sampler}: {trials:.0f} trials took {workers:.1f} s on the workers and "
                f"{driver:.2f} s in the driver, so one driver feeds {workers / driver:.0f} workers "
                f"(Ray's head took {head:.2f} s)",
                flush=True,
            )


if __name__ == "__main__":
    main()

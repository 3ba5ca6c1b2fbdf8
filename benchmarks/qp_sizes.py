"""Time and memory of the whole command, with Ray and MLflow, on large programs and a long log."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

from benchmarks.measure import measure
from benchmarks.plants import robot
from benchmarks.predictive_control import Controller
from benchmarks.qp_closed_loops import TOLERANCE, record
from benchmarks.qp_families import generate

HORIZONS = {"small": 11, "large": 371}  # 297 and 10,017 rows
CASES = (*HORIZONS, "log")


def measure_case(case: str, flags: argparse.Namespace) -> None:
    seed = flags.seeds[0]
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        data.mkdir()
        arguments = ["--problem", "qp", "--json", "--seed", seed, "--out", Path(scratch, "out")]
        if case == "log":
            data /= "log.npz"
            what = _save_log(data, flags.steps, seed)
            arguments += ["--start", "warm", "--tolerance", TOLERANCE]
        else:
            what = _save_family(data, flags.instances, HORIZONS[case], seed)
        for flag, value in (("--trials", flags.trials), ("--workers", flags.workers)):
            if value is not None:
                arguments += [flag, value]
        usage = measure("search.tune", data, *arguments)
    print(
        f"{what}: {usage.seconds:.0f} s, {usage.total_bytes / 1e9:.2f} GB in all processes. "
        + json.loads(usage.output)["verdict"],
        flush=True,
    )


def _save_family(folder: Path, count: int, horizon: int, seed: int) -> str:
    instances = generate("sparse_control", count, seed, horizon=horizon)
    for qp in instances:
        scipy.io.savemat(folder / f"{qp.name}.mat", {key: getattr(qp, key) for key in "PqAlu"})
    return f"{count} instances with {len(instances[0].l):,} rows"


def _save_log(file: Path, steps: int, seed: int) -> str:
    log = record(Controller(robot()), steps, seed)
    stacked = {key: np.array([getattr(qp, key) for qp in log]) for key in "qlu"}
    np.savez(file, P=log[0].P.toarray(), A=log[0].A.toarray(), **stacked)
    return f"{steps:,} steps with {len(log[0].l)} rows, {file.stat().st_size / 1e9:.2f} GB of data"

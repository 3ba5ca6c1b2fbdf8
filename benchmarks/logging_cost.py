"""What logging costs: the tracker's CPU time, and a sweep's time with each kind of store."""

import argparse
import dataclasses
import tempfile
import time
from pathlib import Path

import sqlalchemy

from benchmarks.measure import measure
from tests.tracking import sample_sweep
from tests.tracking.mlflow_server import MlflowServer
from tests.tracking.postgresql import PROGRAMS, running_postgresql
from tracking import Tracker, database

STUDIES_A_ROUND = 40  # about what two workers finish while the tracker gathers


def log_invented(folder: Path, studies: int, trials: int, uri: str | None = None) -> float:
    """Log a run per trial, and return the CPU seconds of all threads but this one."""
    others = time.process_time() - time.thread_time()
    chosen = sample_sweep.studies(studies // 3)
    with Tracker(folder, folder.name, "invented", {}, uri=uri) as tracker:
        for index, study in enumerate(chosen, 1):
            made = (sample_sweep.trial(study, number) for number in range(trials))
            real = {"finished_at": time.time(), "proposer": "TPESampler"}
            tracker.log_trials(study, [dataclasses.replace(trial, **real) for trial in made])
            while uri is None and index % STUDIES_A_ROUND == 0 and tracker.backlog():
                time.sleep(0.05)
        for study in chosen:
            tracker.finish_study(study, *sample_sweep.best(study, 1), "floor")
    return time.process_time() - time.thread_time() - others


def logged_trials(database_uri: str) -> int:
    counts = ("tags WHERE key = 'trial'", "metrics WHERE key = 'trial/status'")
    query = "SELECT " + " + ".join(f"(SELECT count(*) FROM {rows})" for rows in counts)
    with sqlalchemy.create_engine(database_uri, poolclass=sqlalchemy.NullPool).connect() as store:
        return store.scalar(sqlalchemy.text(query))


def compare_stores(folder: Path, flags: list[str], server_workers: int) -> None:
    def sweep(name: str, database_uri: str, *where: str, local: float | None = None) -> float:
        before = logged_trials(database_uri) if name == "HTTP" else 0  # those of the warm-up
        seconds = measure("search.run", "--out", folder / name, *flags, *where).seconds
        ratio = f", {seconds / local:.2f} times the local file's" if local else ""
        trials = logged_trials(database_uri) - before
        print(f"{name}: {trials} trials in {seconds:.1f} s{ratio}", flush=True)
        return seconds

    local = sweep("local", database.uri_of(folder / "local" / database.DATABASE))
    with MlflowServer(folder / "server", server_workers) as server:
        log_invented(folder / "warm-up", 6, 4, server.uri)  # a worker sets up at its first request
        stored = database.uri_of(server.folder / database.DATABASE)
        sweep("HTTP", stored, "--tracking-uri", server.uri, local=local)
        start = time.perf_counter()
        log_invented(folder / "runs", 3, 33, server.uri)
        print(f"HTTP, a run per trial: {99 / (time.perf_counter() - start):.0f} trials a second")
    if PROGRAMS:
        with running_postgresql() as uri:
            sweep("PostgreSQL", uri, "--tracking-uri", uri, local=local)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="time all stages, not just the search")
    parser.add_argument("--server-workers", type=int, default=2, metavar="N")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        log_invented(Path(name, "warm-up"), 3, 1)  # imports MLflow, and has it make a store
        for studies, trials in ((60, 33), (600, 33), (600, 1)):
            seconds = log_invented(Path(name, f"{studies}x{trials}"), studies, trials)
            each = f"{seconds / studies * 1000:.1f} ms of CPU a study"
            print(f"tracker, {studies} studies of {trials} trials: {each}", flush=True)
        flags = [] if arguments.whole else ["--stop-after", "search"]
        compare_stores(Path(name), flags, arguments.server_workers)


if __name__ == "__main__":
    main()

"""A user's program that sweeps and tunes in several threads, with its first imports in them."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import admm_tune
from tests.search.cluster.process_snapshot import changes, snapshot

BOTH_RUNNING = threading.Barrier(2)
thread_state = threading.local()


def overlapping(instance, step):
    if not hasattr(thread_state, "has_met"):
        thread_state.has_met = BOTH_RUNNING.wait(200)
    return step


def own_solver(out, **options):
    ranges = {"step": [1, 2]}
    return admm_tune.tune_solver(overlapping, [0], ranges, trials=6, out=out, **options).cost


def lasso(out, **options):
    data = np.random.default_rng(0).normal(size=(20, 6))
    return admm_tune.tune_lasso(data[:, :3], data[:, 3:], trials=4, out=out, **options).parameters


def sweep(out, **options):
    result = admm_tune.sweep(
        (4, 9), 2, family="free", trials=6, stop_after="search", out=out, **options
    )
    return result.best["rho"].tolist()


def in_pairs(jobs, **options):
    """Run each job twice at once, and print each result from the thread that got it."""

    def run(job, copy):
        result = job(f"{job.__name__}-{copy}", **options)
        print(f"{job.__name__} {result}\n", end="", flush=True)

    with ThreadPoolExecutor(2 * len(jobs)) as threads:
        futures = [threads.submit(run, job, copy) for job in jobs for copy in (1, 2)]
    for future in futures:
        future.result()


if __name__ == "__main__":
    before = snapshot()
    if sys.argv[1] == "ray":
        in_pairs([lasso], workers=1)
    else:
        in_pairs([own_solver, lasso, sweep], workers=0, tracking_uri=sys.argv[1] or None)
    changed = changes(before)
    changed.pop("warnings", None)  # libraries that are imported before a search add filters
    assert not changed, changed

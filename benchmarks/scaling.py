"""The main job's time and memory, how they grow with the grid, and the driver's throughput."""

import tempfile
import time
from pathlib import Path

from benchmarks.measure import measure
from search.settings.config import load_config
from search.sweep.stages import run_pipeline


def driver_rate(mode: str, folder: Path) -> None:
    """Trials per second of the driver's own CPU time, logging included, once it has started."""
    seconds = []
    for name, points in (("warm-up", 2), ("small", 2), ("large", 62)):
        config = load_config(search={"points": points}, tracking_mode=mode)
        start = time.process_time()
        run_pipeline(config, folder / f"{mode}-{name}", stop_after="search")
        seconds.append(time.process_time() - start)
    trials = 60 * len(config.families) * config.search.trials
    print(
        f"driver, mode {mode}: {trials / (seconds[2] - seconds[1]):.0f} trials a second", flush=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for config in ("quick", "default"):
            job = measure("search.run", "--config", config, "--out", folder / config)
            print(f"{config} job: {job.seconds:.0f} s, {job.total_bytes / 1e9:.2f} GB", flush=True)
        for points in (20, 200):
            flags = "--points", points, "--stop-after", "search", "--tracking-mode", "steps"
            job = measure("search.run", *flags, "--out", folder / str(points))
            config = load_config(search={"points": points})
            trials = len(config.problems()) * config.search.trials
            print(
                f"search of {points} κ points, {trials} trials: {job.seconds:.0f} s "
                f"({trials / job.seconds:.0f} trials a second), "
                f"driver {job.driver_bytes / 1e6:.0f} MB",
                flush=True,
            )
        for mode in ("runs", "steps"):
            driver_rate(mode, folder)


if __name__ == "__main__":
    main()

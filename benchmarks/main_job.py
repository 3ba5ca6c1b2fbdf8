"""The default job's time by stage, and its memory; beside another checkout, if one is given."""

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks.measure import Usage, measure

# The words with which the job announces each stage.
STAGES = {
    "Starting Ray": "Ray",
    "Searching": "search",
    "Of the": "best points and presets",
    "regression": "laws",
    "LASSO check": "LASSO check",
    "Drawing": "report, and the rest of the log",
}


def by_stage(job: Usage) -> str:
    starts = {"imports": 0.0}
    for seconds, line in job.notices:
        for stage in (stage for words, stage in STAGES.items() if words in line):
            starts.setdefault(stage, seconds)
    ends = [*starts.values(), job.seconds][1:]
    spans = zip(starts.items(), ends, strict=True)
    return ", ".join(f"{stage} {end - start:.1f}" for (stage, start), end in spans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="the two then take turns")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = {"this": Path(__file__).parent.parent, "other": arguments.beside}
    times: dict[str, list[float]] = {name: [] for name, path in checkouts.items() if path}
    for _ in range(arguments.repeats):
        for name, seconds in times.items():
            with tempfile.TemporaryDirectory() as out:
                flags = "--kappa-range", 1, 1000, "--out", out
                job = measure("search.run", *flags, checkout=checkouts[name])
            seconds.append(job.seconds)
            size = f"{job.total_bytes / 1e9:.2f} GB"
            print(f"{name}: {job.seconds:.1f} s, {size} ({by_stage(job)})", flush=True)
    if arguments.beside:
        ratio = statistics.median(a / b for a, b in zip(*times.values(), strict=True))
        print(f"this checkout takes {ratio:.2f} of the other's time, in the median")


if __name__ == "__main__":
    main()

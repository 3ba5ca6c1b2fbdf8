"""Tuned OSQP beside its defaults on held-out instances, and the time and memory of tuning.

python -m benchmarks.qp [PATH...] [--families NAME...] [--seed N]    iterations and time
python -m benchmarks.qp --sizes                                      the two size cases

A PATH is a folder that holds one family, or a file that is tuned by itself.
"""

import argparse
import json
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

import scipy.io

from benchmarks.measure import measure
from benchmarks.qp_families import FAMILIES, generate
from certifier.support.text import aligned
from search.cluster.connection import connect
from search.tuning import Qp, QpTuning, tune_qp

INSTANCES = 30


def compare(paths: Sequence[Path], families: Sequence[str], seed: int) -> None:
    given = {path.stem: path for path in paths}
    given |= {name: generate(name, INSTANCES, seed) for name in families}
    with connect(None, None, shared_bytes=200 * 2**20):
        tunings = {name: tune_qp(instances, seed=seed) for name, instances in given.items()}
    head = ["family", "rows", "defaults", "not adapting", "tuned", "gain", "ms, defaults", "tuned"]
    rows = [_row(name, tuning) for name, tuning in tunings.items()]
    print("Mean / worst iterations on the held-out instances, and the mean time of a solve")
    print(aligned([[*head, "own stop", "use"], *rows]))
    for field in ("iterations", "worst", "seconds", "stops_after"):
        gain = statistics.geometric_mean(_gain(tuning, field) for tuning in tunings.values())
        print(f"geometric mean of defaults / tuned, {field}: {gain:.2f}")


def _gain(tuning: QpTuning, field: str) -> float:
    return getattr(tuning.methods["defaults"], field) / getattr(tuning.methods["tuned"], field)


def _row(name: str, tuning: QpTuning) -> list[str]:
    tuned, defaults, fixed = tuning.methods.values()
    return [
        name,
        str(len(tuning.row_scale)),
        *(
            f"{'> ' if m.unsolved else ''}{m.iterations:.0f} / {m.worst}"
            for m in (defaults, fixed, tuned)
        ),
        f"{_gain(tuning, 'iterations'):.1f}",
        *(f"{1e3 * method.seconds:.3g}" for method in (defaults, tuned)),
        f"{defaults.stops_after:.0f}, {tuned.stops_after:.0f}",
        tuning.recommended,
    ]


def sizes(seed: int) -> None:
    """The whole command, with Ray and MLflow."""
    for horizon in (11, 371):  # 297 and 10,017 rows
        instances = generate("sparse_control", INSTANCES, seed, horizon=horizon)
        with tempfile.TemporaryDirectory() as folder:
            for qp in instances:
                _save(qp, Path(folder))
            out = Path(folder, "out")
            usage = measure("search.tune", folder, "--problem", "qp", "--json", "--out", out)
        print(
            f"{INSTANCES} instances with {len(instances[0].l):,} rows: {usage.seconds:.0f} s, "
            f"{usage.total_bytes / 1e9:.2f} GB in all processes. "
            + json.loads(usage.output)["verdict"],
            flush=True,
        )


def _save(qp: Qp, folder: Path) -> None:
    scipy.io.savemat(folder / f"{qp.name}.mat", {key: getattr(qp, key) for key in "PqAlu"})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH")
    parser.add_argument("--families", nargs="*", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sizes", action="store_true")
    arguments = parser.parse_args()
    if arguments.sizes:
        sizes(arguments.seed)
    else:
        compare(arguments.paths, arguments.families, arguments.seed)


if __name__ == "__main__":
    main()

"""A rate in the standard class, here and in another checkout, in CPU time.

Each checkout has a process of its own, and the two take turns at every point.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from certifier import get_algorithm, preset

_TIMER = """
import json, sys, time
from certifier import certify
for line in sys.stdin:
    arguments, start = json.loads(line), time.process_time()
    rho = certify(**arguments).rho
    print(json.dumps([time.process_time() - start, rho]), flush=True)
"""


def points(seed: int) -> list[dict[str, float]]:
    names, rng = get_algorithm("a-admm").presets, np.random.default_rng(seed)
    presets = [{"kappa": k, **preset(name, k)} for name in names for k in (2, 10, 100, 1e3, 1e4)]
    return presets + [
        {"kappa": k, "nu1": 10 ** rng.uniform(-1, 1) / k**0.5}
        | {"nu2": rng.uniform(0, 0.6), "alpha": rng.uniform(0.5, 2)}
        for k in 10 ** rng.uniform(0.3, 4, size=45)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the other version's top folder")
    parser.add_argument("--repeats", type=int, default=7, help="the least time of these counts")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not (arguments.checkout / "certifier").is_dir():
        parser.error(f"{arguments.checkout} has no folder certifier")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    rows = []
    with ExitStack() as stack:
        timers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-Bc", _TIMER], cwd=top, **pipes))
            for top in (Path(__file__).parent.parent, arguments.checkout)
        ]
        for point in points(arguments.seed):
            best = [[math.inf], [math.inf]]
            for side in (0, 1) * arguments.repeats:
                print(json.dumps(point), file=timers[side].stdin)
                best[side] = min(best[side], json.loads(timers[side].stdout.readline()))
            rows.append([*best[0], *best[1]])
    here, rate, there, other_rate = np.array(rows).T
    mean = statistics.geometric_mean
    print(
        f"{len(rows)} points: {1e3 * mean(here):.2f} ms here against {1e3 * mean(there):.2f} ms; "
        f"ratio {mean(here / there):.3f} (geometric mean), {here.sum() / there.sum():.3f} in "
        f"total; the rate here is higher by at most {(rate - other_rate).max():.1e}"
    )


if __name__ == "__main__":
    main()

"""search.tune on the paper's problem: its time, and its iterations on fresh right-hand sides."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import measure
from lasso_bench import Instance, synthetic_data


def main() -> None:
    for seed in range(3):
        data = synthetic_data(seed, targets=21)
        with tempfile.TemporaryDirectory() as name:
            file = Path(name, "data.npz")
            np.savez(file, F=data.F, b=data.B[:, 0])
            flags = "--target", "b", "--tau", 1, "--json", "--out", Path(name, "out")
            job = measure("search.tune", file, *flags)
        tuned, fresh = json.loads(job.output), Instance(data.F, data.B[:, 1:], tau=1)
        print(
            f"instance {seed}: {job.seconds:.0f} s, certified ρ = {tuned['rho']:.4f}; on 20 fresh "
            f"right-hand sides {fresh.count_admm(tuned).mean:.1f} iterations, against "
            f"{fresh.count_admm('peaceman-rachford').mean:.1f} for Peaceman–Rachford",
            flush=True,
        )


if __name__ == "__main__":
    main()

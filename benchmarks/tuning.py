"""search.tune on LASSO data: its time, and its iterations on fresh right-hand sides."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.lasso_solver import mixed_units, sparse_signal
from benchmarks.measure import measure
from lasso_bench import Instance, synthetic_data


def main() -> None:
    papers = [synthetic_data(seed, targets=21) for seed in range(2)]
    problems = [
        *((f"the paper's, {seed}", d.F, d.B, ("--tau", 1)) for seed, d in enumerate(papers)),
        ("wide, 80 × 700", *sparse_signal(80, 700, 21), ()),
        ("mixed units, 500 × 13", *mixed_units(500, 13, 21), ("--tau", 100)),
    ]
    for title, F, B, options in problems:
        with tempfile.TemporaryDirectory() as name:
            file = Path(name, "data.npz")
            np.savez(file, F=F, b=B[:, 0])
            flags = "--target", "b", *options, "--json", "--out", Path(name, "out")
            job = measure("search.tune", file, *flags)
        result = json.loads(job.output)
        best, fresh = result["recommended"], Instance(F, B[:, 1:], result["tau"])
        rival = "peaceman-rachford" if result["m"] else (1, 0, 1)
        tuned, other = (fresh.count_admm(p, max_iterations=20_000).mean for p in (best, rival))
        print(
            f"{title}: {job.seconds:.0f} s, {best['guarantee']}, ρ = {best['rho']:.4f}; on 20 "
            f"fresh right-hand sides {tuned} iterations, against {other} for {rival}",
            flush=True,
        )


if __name__ == "__main__":
    main()

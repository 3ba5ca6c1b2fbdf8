"""Regret against the number of SDP solves, for each sampler, over several seeds."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.in_process import sweep
from certifier.text import aligned
from search.report import style
from search.settings.config import SAMPLERS, load_config
from search.space import regret

# The lower bound is loose at the first, tight at the second, and the third has three parameters.
CASES = (("a-admm", 5), ("a-admm", 1000), ("free", 100))
FULL_GRID = "20-point grid, no pruning"
SMALLEST_SHOWN = 1e-4  # the certifier's own tolerance


def progress(family: str, kappa: float, **search: object) -> np.ndarray:
    """A row for each trial: the solves so far, the rates certified so far, and the best rate."""
    config = load_config(families=[family], search={"kappa_range": [kappa, kappa], **search})
    with tempfile.TemporaryDirectory() as folder:
        (study,) = sweep(config, Path(folder))
    outcomes = [record.outcome for record in study.records()]
    solves = np.array([outcome.solves for outcome in outcomes])
    best = np.minimum.accumulate([outcome.rho or np.inf for outcome in outcomes])
    return np.column_stack([solves.cumsum(), (solves > 0).cumsum(), best])


def draw(runs: dict[str, list[np.ndarray]], best: float, title: str, out: Path, name: str) -> None:
    with style.plot_style():
        axes, legend = style.new_axes("SDP solves", "regret of the best trial so far", title), []
        for index, (sampler, curves) in enumerate(runs.items()):
            look = style.series_look(index)
            for curve in curves:
                regrets = regret(curve[:, 2], best).clip(SMALLEST_SHOWN, 10)
                drawn = {"drawstyle": "steps-post", "markevery": [-1], "linewidth": 1, "alpha": 0.8}
                axes.plot(curve[:, 0], regrets, **drawn, **look)
            legend.append((sampler, style.swatch(**look)))
        style.log_scale(axes, "x")
        style.log_scale(axes, "y")
        style.add_legend(axes, legend)
        style.save_figure(axes, out, name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("results-benchmarks"))
    arguments = parser.parse_args()
    for family, kappa in CASES:
        runs = {
            name: [progress(family, kappa, sampler=name, seed=s) for s in range(arguments.seeds)]
            for name in SAMPLERS
        }
        points = 20 ** len(load_config(families=[family]).families[0].ranges)
        runs[FULL_GRID] = [progress(family, kappa, sampler="grid", trials=points, prune=False)]
        best = min(curve[-1, 2] for curves in runs.values() for curve in curves)
        rows = [[f"{family}, κ = {kappa}", "SDP solves", "rates certified", "regret", "at worst"]]
        for name, curves in runs.items():
            ends = np.array([curve[-1] for curve in curves])
            solves, rates, rho = np.median(ends, axis=0)
            regrets = (f"{regret(rate, best):.3%}" for rate in (rho, ends[:, 2].max()))
            rows.append([name, f"{solves:.0f}", f"{rates:.0f}", *regrets])
        print(aligned(rows), end="\n\n", flush=True)
        draw(runs, best, rows[0][0], arguments.out, f"samplers-{family}-{kappa}")


if __name__ == "__main__":
    main()

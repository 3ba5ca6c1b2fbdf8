"""Regret against the number of SDP solves, for each sampler, over several seeds."""

import argparse
import tempfile
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.in_process import sweep
from certifier.support.text import aligned
from search.plotting import style
from search.settings.config import SAMPLERS, load_config
from search.space import regret

OWN_FAMILY, OWN_CONFIG = "two-memories", Path(__file__).with_name("two_memories.toml")
# The lower bound is loose at the first and tight at the second. The third has three parameters.
# The last has four and a very loose bound, and there all samplers get the same number of solves.
CASES = (("a-admm", 5), ("a-admm", 1000), ("free", 100), (OWN_FAMILY, 30))
MOST_HUNDREDS = 15  # of trials, for a sampler whose proposals are nearly all pruned
FULL_GRID = "20-point grid, no pruning"
SMALLEST_SHOWN = 1e-4  # the certifier's own tolerance


def progress(family: str, kappa: float, solves: float = 0, **search: Any) -> np.ndarray:
    """A row for each trial: the solves so far, the rates certified so far, and the best rate.

    With `solves`, the study is extended until it has made so many, and cut there.
    """
    source = str(OWN_CONFIG) if family == OWN_FAMILY else "default"
    with tempfile.TemporaryDirectory() as folder:
        for more in count(1):
            stated = {"kappa_range": [kappa, kappa], **search}
            stated |= {"trials": 100 * more} if solves else {}
            (study,) = sweep(load_config(source, families=[family], search=stated), Path(folder))
            each = np.array([record.outcome.solves for record in study.records])
            if each.sum() >= solves or more == MOST_HUNDREDS:
                break
    best = np.minimum.accumulate([record.outcome.rho or np.inf for record in study.records])
    curve = np.column_stack([each.cumsum(), (each > 0).cumsum(), best])
    return curve[: np.searchsorted(curve[:, 0], solves) + 1] if solves else curve


def compare(family: str, kappa: float, seeds: range) -> dict[str, list[np.ndarray]]:
    runs = {"guided": [progress(family, kappa, seed=seed) for seed in seeds]}
    samplers = ("tpe", "cmaes") if family == OWN_FAMILY else SAMPLERS[1:]
    for name in samplers:
        limits = [
            {"solves": ours[-1, 0]} if family == OWN_FAMILY else {"trials": 80}
            for ours in runs["guided"]
        ]
        runs[name] = [progress(family, kappa, sampler=name, seed=s, **limits[s]) for s in seeds]
    if family != OWN_FAMILY:
        points = 20 ** len(load_config(families=[family]).families[0].ranges)
        runs[FULL_GRID] = [progress(family, kappa, sampler="grid", trials=points, prune=False)]
    return runs


def draw(runs: dict[str, list[np.ndarray]], best: float, title: str, out: Path, name: str) -> None:
    with style.plot_style():
        axes, legend = style.new_axes("SDP solves", "regret of the best trial so far", title), []
        for index, (sampler, curves) in enumerate(runs.items()):
            look = style.series_style(index)
            for curve in curves:
                regrets = regret(curve[:, 2], best).clip(SMALLEST_SHOWN, 10)
                drawn = {"drawstyle": "steps-post", "markevery": [-1], "linewidth": 1, "alpha": 0.8}
                axes.plot(curve[:, 0], regrets, **drawn, **look)
            legend.append((sampler, style.legend_handle(**look)))
        style.log_scale(axes, "x")
        style.log_scale(axes, "y")
        style.add_legend(axes, legend)
        style.save_figure(axes, out, name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--family", choices=sorted(dict(CASES)), help="default: all")
    parser.add_argument("--out", type=Path, default=Path("results-benchmarks"))
    arguments = parser.parse_args()
    for family, kappa in (case for case in CASES if arguments.family in (None, case[0])):
        runs = compare(family, kappa, range(arguments.seeds))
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

"""Whether the bound that `check` takes from a few thousand draws holds on many more.

python -m benchmarks.qp_bound [--draws N] [--more N]

The instances are those of the car's controller with a short horizon, for states from a box.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.plants import Random, car
from benchmarks.predictive_control import Controller
from benchmarks.qp_flags import parser_for, shared_ray, tuning_options
from search.tuning import tune_qp
from search.tuning.qp.check.api import check

HORIZON = 8
BOX = np.array([2, 0.5, 0.05, 0.15, 0.03])  # the largest size of each state

Draw = Callable[[Random], dict[str, Any]]


def box_of_states() -> Draw:
    controller = Controller(replace(car(), horizon=HORIZON))

    def draw(random: Random) -> dict[str, Any]:
        qp = controller.program(random.uniform(-BOX, BOX), 0 * BOX, 0 * BOX)
        return {key: getattr(qp, key) for key in "PqAlu"}

    return draw


def try_bound(draw: Draw, seed: int, flags: argparse.Namespace) -> None:
    tuning = tune_qp(draw, draws=flags.tuning_draws, **tuning_options(flags, seed))
    first = check(tuning, draw, draws=flags.draws, seed=2 * seed, workers=flags.workers)
    if not (bound := first.bound):
        print(f"Seed {seed}: {'; '.join(first.warnings)}.", flush=True)
        return
    print(
        f"Seed {seed}, {first.settings}: of {flags.draws:,} draws, {first.unsolved} are unsolved. "
        f"With {bound['confidence']:.0%} confidence, {bound['share']:.3%} need at most "
        f"{bound['iterations']:,} iterations.",
        flush=True,
    )
    more = check(tuning, draw, draws=flags.more, seed=2 * seed + 1, workers=flags.workers)
    beyond = sum(count is None or count > bound["iterations"] for count in more.iterations)
    share, allowed = beyond / flags.more, 1 - bound["share"]
    print(
        f"  Of {flags.more:,} more, {beyond:,} exceed it ({more.unsolved} unsolved, worst count "
        f"{more.worst}): {share:.3%}, where {allowed:.3%} may. "
        f"The bound {'holds' if share <= allowed else 'DOES NOT HOLD'}.",
        flush=True,
    )


def main() -> None:
    parser = parser_for(__doc__, seeds=[0])
    parser.add_argument("--tuning-draws", type=int, default=600)
    parser.add_argument("--draws", type=int, default=3000, help="that give the bound")
    parser.add_argument("--more", type=int, default=100_000, help="draws that test it")
    flags = parser.parse_args()
    with shared_ray(flags):
        for seed in flags.seeds:
            try_bound(box_of_states(), seed, flags)


if __name__ == "__main__":
    main()

"""The part of `search.tune` for `--problem qp`. Importing it loads no heavy library."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from search.settings.machines import Machines
from search.tuning.qp.goal import OBJECTIVES, STARTS, Goal

if TYPE_CHECKING:
    from search.tuning.qp.result import QpTuning

FLAGS = ("objective", "tolerance", "start", "max_iterations")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "minimise ½xᵀPx + qᵀx with l ≤ Ax ≤ u; each .npz or .mat file is one instance"
    add = parser.add_argument_group("quadratic programs (--problem qp)", about).add_argument
    add("--objective", choices=OBJECTIVES, help="the count of iterations to lower; default: mean")
    add("--tolerance", type=float, metavar="E", help=f"in your units; default: {Goal.tolerance:g}")
    add("--start", choices=STARTS, help="warm: from the previous instance; default: cold")
    add("--max-iterations", type=int, metavar="N", help=f"default: {Goal.max_iterations}")


def run(paths: Sequence[Path], arguments: argparse.Namespace, machines: Machines) -> "QpTuning":
    from search.tuning.qp.api import tune_qp

    given = {name: value for name in FLAGS if (value := getattr(arguments, name)) is not None}
    return tune_qp(
        paths,
        trials=arguments.trials,
        seed=arguments.seed,
        out=arguments.out or Path("results-tune", f"{paths[0].stem[:60] or 'qp'}-{{run}}"),
        **given,
        **vars(machines),
    )

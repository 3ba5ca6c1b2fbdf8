"""The flags that the benchmarks of quadratic programs share."""

import argparse
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from search.cluster.connection import connect


def parser_for(
    description: str | None, seeds: Sequence[int], trials: int | None = None
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--seeds", nargs="+", type=int, default=list(seeds), help="default: %(default)s")
    add("--trials", type=int, default=trials, help=f"default: {trials or 'as in tune_qp'}")
    add("--workers", type=int, help="default: every CPU; 0: this process, no Ray")
    return parser


def shared_ray(flags: argparse.Namespace) -> AbstractContextManager[Any]:
    if flags.workers == 0:
        return nullcontext()
    return connect(None, flags.workers, shared_bytes=200 * 2**20)


def tuning_options(flags: argparse.Namespace, seed: int) -> dict[str, Any]:
    return {"seed": seed, "trials": flags.trials, "workers": flags.workers}

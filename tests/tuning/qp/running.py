"""Settings that were not tuned, run as the product runs those that it hands out."""

from dataclasses import replace

import pytest

from search.cluster.in_process import InProcessPool
from search.tuning.qp.family import gather
from search.tuning.qp.goal import Goal
from search.tuning.qp.places import MODULE, compiler

needs_compiler = pytest.mark.skipif(not compiler(), reason="needs a C compiler")


def family_of(instances, goal=None, skip_infeasible=False):
    return gather(instances, goal or Goal(), 0, skip_infeasible, InProcessPool())


def runs_of(delivery, instances, goal, place=MODULE):
    bench = replace(
        family_of(instances, goal).bench(InProcessPool()),
        instances=instances,
        solved=[None] * len(instances),
    )
    return [*bench.run(delivery, place, range(len(instances))).values()]

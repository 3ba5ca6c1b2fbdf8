"""Settings that were not tuned, run as the product runs those that it hands out."""

from dataclasses import replace

import pytest

from search.cluster.in_process import InProcessPool
from search.tuning.qp.dataset import gather
from search.tuning.qp.options import QpOptions
from search.tuning.qp.runtime.backends import MODULE, compiler

needs_compiler = pytest.mark.skipif(not compiler(), reason="needs a C compiler")


def family_of(instances, goal=None, skip_infeasible=False):
    return gather(instances, goal or QpOptions(), 0, skip_infeasible, InProcessPool())


def runs_of(delivery, instances, goal, place=MODULE):
    bench = replace(
        family_of(instances, goal).bench(InProcessPool()),
        instances=instances,
        solved=[None] * len(instances),
    )
    return [*bench.run(delivery, place, range(len(instances))).values()]

"""Settings that were not tuned, run as the product runs those that it hands out."""

from dataclasses import replace

import pytest

from search.cluster.in_process import InProcessPool
from search.tuning.qp.dataset import prepare_family
from search.tuning.qp.options import QpOptions
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.compiler import CompilerError, find_compiler


def _has_compiler():
    try:
        find_compiler()
    except CompilerError:
        return False
    return True


needs_compiler = pytest.mark.skipif(not _has_compiler(), reason="needs a C compiler")


def family_of(instances, options=None, skip_infeasible=False):
    options = options or QpOptions()
    return prepare_family(
        instances, options, seed=0, skip_infeasible=skip_infeasible, pool=InProcessPool()
    )


def runs_of(config, instances, options, backend=Backend.MODULE):
    evaluator = replace(
        family_of(instances, options).evaluator(InProcessPool()),
        instances=instances,
        references=[None] * len(instances),
    )
    return [*evaluator.run(config, backend, range(len(instances))).values()]

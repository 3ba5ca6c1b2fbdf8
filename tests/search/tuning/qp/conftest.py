import types

import pytest

from benchmarks.qp_families import generate
from search.tuning import tune_qp


@pytest.fixture(scope="session")
def instances():
    """Predictive control with equalities, two-sided rows and more rows than variables."""
    return generate("sparse_control", 9, masses=2, horizon=5)


@pytest.fixture(scope="session")
def tuning(instances, tmp_path_factory):
    return tune_qp(instances, trials=66, workers=0, out=tmp_path_factory.mktemp("qp") / "out")


@pytest.fixture(scope="session")
def load_module():
    def load(source):
        module = types.ModuleType("tuned")
        exec(source, vars(module))
        return module

    return load

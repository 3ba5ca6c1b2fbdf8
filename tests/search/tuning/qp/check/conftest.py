import pytest

from admm_tune import tune_qp
from tests.search.tuning.qp import controller


@pytest.fixture(scope="session")
def tuned_on():
    return controller.drawn(30, seed=0)


@pytest.fixture(scope="session")
def folder(tuned_on, tmp_path_factory):
    """A tuning of the small controller, whose tuned settings solve all the steps that it meets."""
    return tune_qp(tuned_on, trials=30, workers=0, out=tmp_path_factory.mktemp("check") / "out").out


@pytest.fixture(scope="session")
def capped(tuned_on):
    return tune_qp(tuned_on, cap=8, trials=12, workers=0)

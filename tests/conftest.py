import gc
import os
import sys

import pytest

pytest_plugins = ["tests.skips"]

# Set before NumPy loads, and inherited by every command that a test starts.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHON_JULIAPKG_OFFLINE="yes")
os.environ.update(RAY_worker_niceness="0")  # or workers starve beside the other test process
# A developer's own cluster or server must never receive a test.
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)

# pytest's other processes inherit the second line.
OWN_PYSR = os.environ.setdefault("ADMM_TUNE_TESTED_PYSR", os.environ.get("ADMM_TUNE_PYSR", ".pysr"))
os.environ["ADMM_TUNE_PYSR"] = sys.prefix  # only the tests that ask for it start real Julia

gc.set_threshold(50_000)  # as the commands do

# Left out of the quick tests, and started first so that no core idles while the other ends one.
SLOW_FILES = (
    "tests/search/cluster/test_two_hosts.py",
    "tests/search/cluster/test_faults.py",
    "tests/search/workspace/test_session.py",
    "tests/search/sweep/test_pipeline.py",
    "tests/test_manual.py",
    "tests/search/rates/test_study.py",
    "tests/search/sweep/test_searching.py",
    "tests/search/laws/test_fit.py",
    "tests/search/cluster/test_process_state.py",
    "tests/tracking/writing/test_faults.py",
    "tests/search/report/test_unusual_runs.py",
    "tests/search/laws/finding/test_engines.py",
    "tests/tracking/ui/test_server.py",
    "tests/tracking/stores/test_databases.py",
    "tests/search/reproduction/test_paper.py",
)


@pytest.fixture(scope="session")
def shared_ray():
    """One local Ray for every test that calls the product in this process, with warm workers."""
    from search.cluster.connection import connect

    with connect(None, 2, shared_bytes=200 * 2**20):
        yield


@pytest.fixture
def real_pysr(monkeypatch, request):
    environment = request.config.rootpath / OWN_PYSR
    if not (environment / "bin/python").exists():
        pytest.skip("needs PySR with its Julia packages: run `make pysr`")
    monkeypatch.setenv("ADMM_TUNE_PYSR", str(environment))


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    rank = {file: place for place, file in enumerate(SLOW_FILES)}
    for item in items:
        if item.nodeid.partition("::")[0] in rank or "shared_ray" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: rank.get(item.nodeid.partition("::")[0], len(rank)))

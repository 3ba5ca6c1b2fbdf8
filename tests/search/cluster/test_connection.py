"""A cluster that cannot be joined is refused in one line that says why."""

import pytest

from search.cluster.connection import join_failure_message
from tests.commands import run
from tests.tracking.mlflow_server import free_port


def test_a_version_mismatch_keeps_its_versions():
    from ray._private.utils import check_version_info

    with pytest.raises(RuntimeError) as mismatch:
        check_version_info({"ray_version": "2.9.3", "python_version": "3.10.4"}, "here")
    line = join_failure_message("me:hunter2@head:6379", mismatch.value)
    assert "\n" not in line and "hunter2" not in line and "check --ray-address" not in line
    assert "2.9.3" in line and "3.10.4" in line and "install the cluster's versions" in line


@pytest.mark.slow
def test_a_cluster_that_is_not_there(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    done = run("search.run", "--ray-address", address, "--out", tmp_path, code=1)
    assert f"cannot join the Ray cluster at {address}" in done.stderr

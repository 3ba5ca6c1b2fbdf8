"""A real cluster: a head, and a worker node on another host that lacks the project's code."""

import os
import sys
import tempfile
from pathlib import Path

import pytest

from search.cluster import local
from search.siblings import ROOT
from tests.commands import command_line
from tests.search.cluster.gated_sweep import GatedSweep
from tests.search.cluster.hosts import HEAD, NODE, can_make_hosts, two_hosts
from tests.search.runs import assert_logged_once, finished_count, logged_trials
from tests.waiting import wait_until

# Ray's processes would probe a public address to learn their own. The switch that stops them also
# makes `ray start` refuse a second host, so that one command is told its address instead.
RAY = Path(sys.executable).with_name("ray")
JOIN = f"""
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda address=None: "{NODE}"
main()
"""
TOKEN = "a1" * 32
TIMES = {
    "RAY_health_check_period_ms": "300",  # by default a silent node is given up after a minute
    "RAY_health_check_timeout_ms": "1500",
}
WHERE_IS_THE_CODE = "import certifier; print(certifier.__path__[0])"


def add_files_with_our_names(folder):
    for name in ("search", "certifier", "lasso_bench", "admm_solver", "tracking", "conf"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('the wrong {name}.py')")


@pytest.fixture(scope="module")
def cluster():
    if not can_make_hosts():
        pytest.skip("needs Linux, where network namespaces can be made")
    with tempfile.TemporaryDirectory(prefix="admm-", dir="/tmp") as home:
        env = {**os.environ, **local.OFFLINE_VARIABLES, **local.LOOPBACK_VARIABLES, **TIMES}
        env |= local.private_home(Path(home))
        env |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": TOKEN, "RAY_TMPDIR": home}
        with two_hosts(env) as (head, node):
            node.env.pop("PYTHONPATH", None)
            installed = Path(node.run(sys.executable, "-c", WHERE_IS_THE_CODE).strip()).parent
            for root in {ROOT, installed}:
                for package in (
                    "admm_solver",
                    "certifier",
                    "search",
                    "lasso_bench",
                    "tracking",
                    "conf",
                ):
                    node.run("mount", "-t", "tmpfs", "nothing", root / package)
            lacking = node.run(sys.executable, "-c", "import certifier.support.errors", code=1)
            assert "ModuleNotFoundError" in lacking

            start = ("start", "--num-cpus=1", f"--object-store-memory={80 * 2**20}")
            ports = ("--port=6379", "--ray-client-server-port=10001", f"--dashboard-host={HEAD}")
            started_in = Path(home, "project")
            started_in.mkdir()
            add_files_with_our_names(started_in)
            head.run(RAY, *start, "--head", f"--node-ip-address={HEAD}", *ports, cwd=started_in)
            node.run("mount", "-t", "tmpfs", "own-disk", Path(home, "ray"))
            joining = (f"--address={HEAD}:6379", f"--node-ip-address={NODE}")
            node.run(sys.executable, "-c", JOIN, *start, *joining)
            yield head, node


def sweep_on_both_hosts(
    cluster, folder, launcher, address, disturb=lambda sweep: None, command=("search.run",)
):
    """Run a sweep on the cluster, check its results, and return what it printed.

    `launcher` has the words that go before the command. `disturb` is called while both hosts are
    in mid-task.
    """
    sweep, out = GatedSweep(folder), folder / "out"
    job = command_line(*command, *sweep.arguments, "--out", out, "--ray-address", address)
    head, _ = cluster
    driver = head.start(*launcher, *job, cwd=folder)
    sweep.allow(1)
    wait_until(lambda: finished_count(out) and len([*folder.glob("waiting-*")]) == 2, driver, 300)
    disturb(sweep)
    sweep.allow(sweep.STUDIES)
    output = driver.communicate(timeout=400)[0]
    assert driver.returncode == 0 and "Traceback" not in output, output
    assert "py_modules_files" in (folder / "code-node").read_text()
    assert (out / "best.csv").read_text() == sweep.undisturbed()
    assert "MLflow" not in output, output
    assert_logged_once(out)
    assert len(logged_trials(out)) == sweep.STUDIES * sweep.TRIALS
    assert TOKEN not in output + (out / "run.json").read_text()
    return output


def test_through_rays_client_from_a_folder_with_files_of_our_names(cluster, tmp_path):
    add_files_with_our_names(tmp_path)
    sweep_on_both_hosts(cluster, tmp_path, (), f"ray://{HEAD}:10001", command=("admm-tune", "run"))


USERS_SCRIPT = """
import os, sys
import conf, tracking
from admm_tune import tune_solver

def run(instance, step):
    return conf.VALUE + tracking.VALUE + step + len(os.environ.get("PYTHONSAFEPATH", ""))

print("cost", tune_solver(run, [0], {"step": [1, 2]}, trials=6, ray_address=sys.argv[1]).cost)
"""


@pytest.mark.parametrize("address", [f"ray://{HEAD}:10001", f"{HEAD}:6379"])
def test_a_script_beside_files_of_our_names(cluster, tmp_path, address):
    """Its own `conf` and `tracking` reach the workers, and its `search` is not taken for ours."""
    (tmp_path / "conf.py").write_text("VALUE = 100")
    (tmp_path / "tracking.py").write_text("VALUE = 20")
    (tmp_path / "search.py").write_text("raise SystemExit('the wrong search.py')")
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    head, _ = cluster
    assert "cost 121" in head.run(sys.executable, tmp_path / "script.py", address)


OWN_MODULE = """
import os, sys
import lab
from search.cluster.connection import connect
from search.cluster.ray_pool import RayPool
from search.tuning.own_solver.payload import pack

lab.WEIGHT = 3
payload = pack(lab.run, None, [14])
os.remove(lab.__file__)
with connect(sys.argv[1], None) as borrowed:
    pool = RayPool(borrowed=borrowed)
    shared = payload.send(pool)
    print(pool.map(lambda _: shared.get().open()[0](shared.get().instance(0)), [0, 1]))
"""


def test_a_users_module_reaches_nodes_that_lack_its_file(cluster, tmp_path):
    (tmp_path / "lab.py").write_text("WEIGHT = 1\ndef run(x):\n    return WEIGHT * x\n")
    head, _ = cluster
    driver = head.start(sys.executable, "-c", OWN_MODULE, f"ray://{HEAD}:10001", cwd=tmp_path)
    assert "[42, 42]" in driver.communicate(timeout=300)[0]


def test_as_a_submitted_job(cluster, tmp_path):
    submit = (RAY, "job", "submit", "--address", f"http://{HEAD}:8265", "--working-dir", ".", "--")
    assert "succeeded" in sweep_on_both_hosts(cluster, tmp_path, submit, "auto")


def test_the_node_is_lost_in_mid_sweep(cluster, tmp_path):
    _, node = cluster

    def pull_the_plug(sweep):
        node.run("ip", "link", "set", "wire", "down")  # so that it says no goodbye
        node.destroy()

    assert "Retrying" in sweep_on_both_hosts(cluster, tmp_path, (), f"{HEAD}:6379", pull_the_plug)

"""A small run of the whole parameter sweep, on real Ray and a real MLflow store."""

import csv
import ipaddress
import json
import math
import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

from certifier import verify
from search.laws import load_laws
from tests.commands import command_line, run_in_process, unwrapped
from tests.search.runs import assert_logged_once, best_rows, optuna_trials, query

# In a network namespace of its own, a mistake in the product could reach nothing.
ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
TRACED = "strace -f --seccomp-bpf -qq -s0 -e signal=none -e trace=connect,bind,sendto,sendmsg -o"


def can_trace():
    tools = all(map(shutil.which, ("unshare", "ip", "strace")))
    probe = [*ISOLATED, *TRACED.split(), os.devnull, "true"]
    return tools and subprocess.run(probe, capture_output=True).returncode == 0


def addresses(trace):
    found = re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text())
    return {ipaddress.ip_address(text.removeprefix("::ffff:")) for text in found}


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """Run a quick sweep as a user does, with no sign of pytest or CI, which mute telemetry."""
    folder = tmp_path_factory.mktemp("quick")
    (folder / "home").mkdir()
    (folder / "conf").mkdir()
    for common_name in ("tracking.py", "conf/__init__.py"):
        (folder / common_name).write_text("raise SystemExit('a file of the user was imported')")
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "CI", "MLFLOW"))}
    prefix = [*ISOLATED, *TRACED.split(), "trace"] if can_trace() else []
    done = subprocess.run(
        [*prefix, *command_line("search.run", "--config", "quick")],
        cwd=folder,
        env={**env, "HOME": str(folder / "home")},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return folder / "results", done


def test_every_file_is_there(quick):
    out, _ = quick
    names = "run.json best.csv laws.json lasso.csv report.html optuna.log mlflow.db"
    assert all((out / name).stat().st_size for name in names.split())
    pictures = {file.stem for file in out.glob("figures/*.png")}
    assert pictures and pictures == {file.stem for file in out.glob("figures/*.pdf")}
    assert ",".join(best_rows(out)[0]) == (
        "family,kappa,nu1,nu2,alpha,rho,lower_bound,trials,certificate"
    )
    assert json.loads((out / "run.json").read_text()).keys() >= {"format", "config", "versions"}
    assert not list(out.glob("mlflow.db-*"))  # closed: a copy of the one file is whole
    assert not list((out.parent / "home").glob("*ray*"))


def test_the_summary(quick):
    _, done = quick
    lines = done.stdout.splitlines()
    assert lines[0].startswith("Take the law") and len(lines) <= 35 and max(map(len, lines)) <= 100
    for words in ("nu1 = 1/sqrt(L*m)", "free", "plain ADMM", "floor", "export", "report.html"):
        assert words in done.stdout
    assert "better proven rate" not in done.stdout
    assert "trials, 00:00 left" in done.stderr


def test_it_says_when_to_take_solve_with_the_figures_of_the_check(quick):
    out, done = quick
    with (out / "lasso.csv").open(encoding="utf-8") as file:
        counts = {row["method"]: float(row["mean_iterations"]) for row in csv.DictReader(file)}
    assert {"residual balancing", "Anderson acceleration"} < counts.keys()
    of_law = counts[f"law {load_laws(out).recommended().family}"]
    assert counts["solve"] < of_law / 2
    page = (out / "report.html").read_text(encoding="utf-8")
    for text in (unwrapped(done.stdout), page):
        assert "If you own the loop, take admm_tune.solve" in text
        assert f"solve took {counts['solve']:.0f} iterations" in text
    assert f"That took {counts['relaxed ADMM, α = 1.8']:.0f} iterations" in page


def test_every_trial_is_a_run(quick):
    out, _ = quick
    assert len(optuna_trials(out)) == sum(int(row["trials"]) for row in best_rows(out)) == 18 * 24
    assert_logged_once(out)
    assert query(out, "SELECT COUNT(*) FROM tags WHERE key = 'mlflow.parentRunId'") == [(18,)]


def test_optunas_samplers_propose_in_every_study(quick):
    proposers = {}
    for (study, _), trial in sorted(optuna_trials(quick[0]).items()):
        proposers.setdefault(study, []).append(trial.user_attrs["proposer"])
    for first, *others in proposers.values():
        assert first == "warm start"
        assert set(others) - {"CuttingPlaneSampler"} == {"RandomSampler", "TPESampler"}
    assert any("CuttingPlaneSampler" in names for names in proposers.values())
    assert "Of the 18 studies, 18 ran all their trials" in quick[1].stderr


def test_every_certificate_verifies(quick):
    out, _ = quick
    claims = {file: verify(file) for file in out.glob("certificates/**/*.json")}
    assert len(claims) > 2 * len(best_rows(out))
    for row in best_rows(out):
        certificate = claims[out / row["certificate"]].certificate
        assert (certificate.rho, certificate.kappa) == (float(row["rho"]), float(row["kappa"]))
        assert certificate.parameters == {
            name: float(row[name]) for name in ("nu1", "nu2", "alpha")
        }


def test_nothing_reaches_beyond_loopback(quick, tmp_path):
    if not can_trace():
        pytest.skip("needs Linux with strace, ip and unshare")
    seen = addresses(quick[0].parent / "trace")
    assert seen and all(address.is_loopback for address in seen), seen

    listener = [sys.executable, "-c", "import socket; socket.create_server(('', 0))"]
    subprocess.run([*ISOLATED, *TRACED.split(), tmp_path / "trace", *listener], check=True)
    assert not any(address.is_loopback for address in addresses(tmp_path / "trace"))
    assert addresses(tmp_path / "trace")


TWICE = """
import ray  # before the project could set any switch
from search.cluster.connection import connect
from search.cluster.ray_pool import RayPool

for _ in range(2):
    with connect(None, 1):
        assert RayPool().map(abs, [-1, -2]) == [1, 2]
"""


def test_a_program_that_imported_ray_first_starts_it_twice_on_loopback(tmp_path):
    if not can_trace():
        pytest.skip("needs Linux with strace, ip and unshare")
    traced = [*ISOLATED, *TRACED.split(), tmp_path / "trace", sys.executable, "-c", TWICE]
    subprocess.run(traced, check=True, timeout=300)
    seen = addresses(tmp_path / "trace")
    assert seen and all(address.is_loopback for address in seen), seen


def test_a_moved_folder_exports_extends_and_changes_engine(quick, tmp_path):
    out = shutil.copytree(quick[0], tmp_path / "moved here")
    (tmp_path / "law.py").write_text(
        run_in_process("search.export", out, "--family", "free").stdout
    )
    tuned = runpy.run_path(tmp_path / "law.py")["tune"](2, 200)
    assert tuned == pytest.approx((1 / math.sqrt(400), 0, 2))

    before = optuna_trials(out)
    arguments = ("--config", "quick", "--out", out, "--trials", 26, "--workers", 0)
    if shutil.which("julia") is None:
        failed = run_in_process("search.run", *arguments, "--engine", "pysr", code=1)
        assert "--engine" in failed.stderr.splitlines()[-1]
        assert {row["trials"] for row in best_rows(out)} == {"26"}
    done = run_in_process("search.run", *arguments, "--engine", "operon", "--stop-after", "laws")
    assert "Resuming" in done.stderr and "replace laws.json" in done.stderr
    after = optuna_trials(out)
    assert len(after) == 18 * 26 and all(after[key] == before[key] for key in before)
    assert_logged_once(out)
    assert len(list(out.glob("certificates/best/*"))) == 18

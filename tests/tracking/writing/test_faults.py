"""Killed loggers, and servers that stop, refuse or lose their answers."""

import http.client
import os
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.paths import ROOT
from tests.tracking.mlflow_server import MlflowServer, free_port
from tests.tracking.sample_sweep import hand_over, log
from tests.tracking.stored import Stored
from tests.tracking.writing.killed_logger import COUNT, STUDIES
from tests.waiting import wait_until
from tracking import Tracker

FEW = 5  # trials a study: a run on a server takes a tenth of a second


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with MlflowServer(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture(scope="module")
def killed(tmp_path_factory, server):
    """The folder of a sweep whose logger was killed again and again, there and on the server."""
    folder = tmp_path_factory.mktemp("killed")
    points = [
        "mlflow.store.db:utils._verify_schema:1",  # with the new store half made
        "tracking.stores.sqlite:SqliteStore.create_run:1",  # the parent
        "tracking.stores.sqlite:SqliteStore.create_run:1",  # a child
        "tracking.stores.sqlite:SqliteStore.add_runs:1",  # before the trials' commit
        "tracking.stores.sqlite:SqliteStore.set_status:1",  # between two best points
        f"{server.uri}=mlflow:MlflowClient.create_run:4",
        f"{server.uri}=mlflow:MlflowClient.log_batch:3",
        f"{server.uri}=mlflow:MlflowClient.set_terminated:2",
        f"{server.uri}=mlflow:MlflowClient.create_run:1",
    ]
    # MLflow turns its telemetry off by itself under pytest and in CI: hide both.
    result = subprocess.run(
        [sys.executable, "-m", "tests.tracking.writing.killed_logger", folder, *points],
        cwd=ROOT,
        env={name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    return folder


def resume(folder, uri=None, sweep="s", count=COUNT, **options):
    with Tracker(folder, sweep, "name", {}, uri=uri, **options) as tracker:
        hand_over(tracker, STUDIES, count)
    assert tracker.backlog() == 0


def test_sigkill_while_creating_and_while_logging_to_sqlite(killed):
    assert "RUNNING" in Stored(killed).statuses
    resume(killed)
    Stored(killed).assert_holds(STUDIES, COUNT)
    assert not list(killed.glob(".*"))


def test_sigkill_between_the_requests_of_a_trial(killed, server):
    assert "RUNNING" in [run.info.status for run in Stored(server.uri).trials]
    with Tracker(killed, "s", "name", {}, uri=server.uri):
        pass
    assert "RUNNING" not in Stored(server.uri).statuses
    resume(killed, server.uri)
    Stored(server.uri).assert_holds(STUDIES, COUNT)


@contextmanager
def lossy_proxy(server, loses=lambda path: False, port=0):
    """Passes every request on, and hangs up without an answer where `loses(path)` says so."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
                connection.request(self.command, self.path, body, dict(self.headers))
                answer = connection.getresponse()
                content = answer.read()
            with lock:
                lost = loses(self.path)
            if not lost:
                self.send_response(answer.status)
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_PUT = do_POST

        def log_message(self, *arguments):
            pass

    lock = threading.Lock()
    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


def test_a_server_that_stops_midway_is_caught_up(tmp_path, server, capfd):
    port, notices, crashed = free_port(), [], threading.Event()
    options = {"uri": f"http://me:hunter2@127.0.0.1:{port}", "notify": notices.append}
    (tmp_path / "laws.json").write_text("{}")
    with lossy_proxy(server, lambda path: crashed.is_set(), port):
        tracker = Tracker(tmp_path, "outage", "name", {}, **options)
        hand_over(tracker, STUDIES, FEW)
        wait_until(lambda: tracker.backlog() < 2 * FEW, seconds=120)
        crashed.set()  # requests in flight get no answer
    tracker.log_results([tmp_path / "laws.json"], "done")
    wait_until(lambda: notices, seconds=120)
    late = Tracker(tmp_path, "late", "name", {}, **options)
    hand_over(late, STUDIES, FEW)
    assert late.close(patience=0.1) == 2 * FEW
    with lossy_proxy(server, port=port):
        tracker.close()
    stored = Stored(server.uri, "outage")
    stored.assert_holds(STUDIES, FEW)
    assert [file.path for file in stored.client.list_artifacts(stored.parent.info.run_id)] == [
        "laws.json"
    ]
    notices = [notice for notice in notices if not notice.startswith("Waiting")]
    expected = ["Cannot log", "(Connection refused)", "same command catches up", "works again"]
    assert all(words in notice for words, notice in zip(expected, notices, strict=True))
    assert "hunter2" not in "".join(notices)
    assert capfd.readouterr() == ("", "")


def test_a_server_gets_a_few_requests_a_study_however_many_trials_it_has(tmp_path, server):
    seen = []
    with lossy_proxy(server, seen.append) as uri:
        log(tmp_path, 33, STUDIES, "auto", uri=uri, mode="auto")
    Stored(server.uri, "auto").assert_holds(STUDIES, 33)
    writes = [path for path in seen if path.endswith(("runs/create", "log-batch", "update"))]
    assert len(writes) <= 3 + 5 * len(STUDIES)


@pytest.mark.parametrize(
    ("mode", "losses"),
    [
        ("runs", {"create": [1, 2, 4], "log-batch": [5], "update": [5]}),
        ("steps", {"log-batch": [3]}),
    ],
)
def test_a_lost_answer_makes_no_duplicate(tmp_path, server, mode, losses):
    seen, notices = [], []

    def loses(path):
        seen.append(path.rpartition("/runs/")[2])
        return seen.count(seen[-1]) in losses.get(seen[-1], [])

    with lossy_proxy(server, loses) as uri:
        resume(tmp_path, uri, mode, FEW, mode=mode, notify=notices.append)
    assert all(seen.count(call) > max(numbers) for call, numbers in losses.items())
    Stored(server.uri, mode).assert_holds(STUDIES, FEW)
    assert sum(notice.startswith("Cannot log") for notice in notices) == 1

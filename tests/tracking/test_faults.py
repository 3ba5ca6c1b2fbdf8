"""Killed loggers, and servers that stop, refuse or lose their answers."""

import http.client
import os
import shutil
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.tracking.killed_logger import COUNT, STUDIES
from tests.tracking.mlflow_server import MlflowServer
from tests.tracking.sample_sweep import hand_over
from tests.tracking.stored import Stored
from tests.waiting import wait_until
from tracking import Tracker


@pytest.fixture(scope="module")
def server(tmp_path_factory, empty_store):
    folder = tmp_path_factory.mktemp("server")
    shutil.copy(empty_store, folder)
    with MlflowServer(folder) as server:
        yield server


def kill_at(folder, uri, *points):
    # MLflow turns its telemetry off by itself under pytest and in CI: hide both.
    result = subprocess.run(
        [sys.executable, "-m", "tests.tracking.killed_logger", folder, uri, *points],
        cwd=Path(__file__).parents[2],
        env={name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def resume(folder, uri=None, sweep="s", **options):
    with Tracker(folder, sweep, "name", {}, uri=uri, **options) as tracker:
        hand_over(tracker, STUDIES, COUNT)
    assert tracker.backlog() == 0


def test_sigkill_while_migrating_and_while_logging_to_sqlite(tmp_path):
    kill_at(
        tmp_path,
        "",
        "alembic.runtime.migration:HeadMaintainer.update_to_step:5",
        "mlflow:MlflowClient.create_run:1",  # the parent
        "mlflow:MlflowClient.create_run:1",  # a child
        "tracking.sqlite_store:BulkStore._insert:7",  # inside the second study's transaction
    )
    assert "RUNNING" in Stored(tmp_path).statuses
    resume(tmp_path)
    Stored(tmp_path).assert_holds(STUDIES, COUNT)
    assert not list(tmp_path.glob(".*"))


def test_sigkill_between_the_requests_of_a_trial(tmp_path, server):
    kill_at(
        tmp_path,
        server.uri,
        "mlflow:MlflowClient.create_run:4",
        "mlflow:MlflowClient.log_batch:3",
        "mlflow:MlflowClient.set_terminated:2",
        "mlflow:MlflowClient.create_run:1",
    )
    assert [run.info.status for run in Stored(server.uri).trials].count("RUNNING") == 1
    with Tracker(tmp_path, "s", "name", {}, uri=server.uri):
        pass
    assert "RUNNING" not in Stored(server.uri).statuses
    resume(tmp_path, server.uri)
    Stored(server.uri).assert_holds(STUDIES, COUNT)


def test_a_server_that_stops_midway_is_caught_up(tmp_path, server, capfd):
    uri, notices = server.uri.replace("//", "//me:hunter2@"), []
    (tmp_path / "laws.json").write_text("{}")
    with Tracker(tmp_path, "outage", "name", {}, uri=uri, notify=notices.append) as tracker:
        hand_over(tracker, STUDIES, COUNT)
        wait_until(lambda: tracker.backlog() < 2 * COUNT, seconds=120)
        server.stop()
        try:
            tracker.log_results([tmp_path / "laws.json"], "done")
            wait_until(lambda: notices, seconds=120)
            late = Tracker(tmp_path, "late", "name", {}, uri=uri, notify=notices.append)
            hand_over(late, STUDIES, COUNT)
            assert late.close(patience=0.1) == 2 * COUNT
        finally:
            server.start()
    stored = Stored(server.uri, "outage")
    stored.assert_holds(STUDIES, COUNT)
    assert [file.path for file in stored.client.list_artifacts(stored.parent.info.run_id)] == [
        "laws.json"
    ]
    notices = [notice for notice in notices if not notice.startswith("Waiting")]
    expected = ["Cannot log", "(Connection refused)", "same command catches up", "works again"]
    assert all(words in notice for words, notice in zip(expected, notices, strict=True))
    assert "hunter2" not in "".join(notices)
    assert capfd.readouterr() == ("", "")


@contextmanager
def lossy_proxy(server, loses):
    """Passes every request on, and hangs up without an answer where `loses(path)` says so."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
                connection.request(self.command, self.path, body, dict(self.headers))
                answer = connection.getresponse()
                content = answer.read()
            if not loses(self.path):
                self.send_response(answer.status)
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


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
        resume(tmp_path, uri, mode, mode=mode, notify=notices.append)
    assert all(seen.count(call) > max(numbers) for call, numbers in losses.items())
    Stored(server.uri, mode).assert_holds(STUDIES, COUNT)
    assert sum(notice.startswith("Cannot log") for notice in notices) == 1

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from tests.commands import refusal
from tests.tracking.running_ui import running_ui
from tests.tracking.stored import Stored
from tracking import Tracker
from tracking.__main__ import main


def test_bad_input_gets_one_line(tmp_path, folder):
    assert "required" in refusal("tracking")
    assert "results is not a folder" in refusal("tracking", "ui", cwd=tmp_path)
    assert "has no mlflow.db" in refusal("tracking", "ui", tmp_path)
    assert "0 to 65535" in refusal("tracking", "ui", folder, "--port", "70000")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "already in use" in refusal(
            "tracking", "ui", folder, "--port", str(busy.getsockname()[1])
        )
    (folder / "mlflow.db").write_text("not a database" * 100)
    assert "not a usable MLflow store" in refusal("tracking", "ui", folder)


def test_the_installed_command_goes_by_its_own_name(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["/bin/admm-tune", "ui", "--port", "x"])
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    assert main() == 2
    assert "(see admm-tune ui --help)" in capsys.readouterr().err


def test_the_ui_serves_a_moved_folder_on_loopback_and_stops_cleanly(folder, tmp_path):
    (folder / "laws.json").write_text("the laws")
    with Tracker(folder, "s", "name", {}) as tracker:
        tracker.log_results([folder / "laws.json"], "")
    moved = folder.rename(tmp_path / "a b %41 ?x #y é")

    own = tmp_path / "own"
    own.mkdir()
    for name in ("argparse", "flask", "json", "mlflow", "random", "typing", "uvicorn"):
        (own / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")

    with running_ui(moved, cwd=own) as (process, address):
        root, parent = address.partition("/#")[0], Stored(moved).parent.info.run_id
        assert f"/runs/{parent}" in address

        def get(path):
            with build_opener(ProxyHandler({})).open(root + path) as answer:
                return answer.read().decode()

        assert get(f"/get-artifact?path=laws.json&run_uuid={parent}") == "the laws"
        assert '"disable_ui_telemetry":true' in get("/ajax-api/3.0/mlflow/ui-telemetry")
        server = psutil.Process(process.pid)
        assert {each.laddr.ip for each in server.net_connections()} == {"127.0.0.1"}
        assert server.children() == []
        process.terminate()
        assert process.wait(60) == 130
        assert "Traceback" not in process.stderr.read()
    assert not folder.exists()
    assert {path.suffix for path in own.iterdir()} == {".py"}
    with pytest.raises(OSError, match="refused"):
        get("/")


def test_the_requests_of_a_page_may_come_at_once(folder):
    Tracker(folder, "s", "name", {}).close()
    with running_ui(folder) as (process, address):
        root = address.partition("/#")[0]
        as_json = {"Content-Type": "application/json"}
        query = Request(f"{root}/graphql", b'{"query": "{ __typename }"}', as_json)

        def status(request):
            with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
                return answer.status

        requests = [query, f"{root}/ajax-api/3.0/mlflow/assistant/config"] * 50
        with ThreadPoolExecutor(8) as threads:
            assert set(threads.map(status, requests)) == {200}
        process.terminate()
        assert "Traceback" not in process.stderr.read()

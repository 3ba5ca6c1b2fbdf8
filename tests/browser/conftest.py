import json
import shutil
from urllib.parse import urlsplit

import pytest

from tests.tracking.sample_sweep import hand_over, studies
from tracking import Tracker

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]


@pytest.fixture
def output_folder(tmp_path):
    """A finished sweep with a `free` family, laws.json, and PNG files in figures/."""
    from matplotlib.figure import Figure

    (tmp_path / "figures").mkdir()
    figure = Figure()
    figure.subplots().plot([1, 2, 4])
    figure.savefig(tmp_path / "figures" / "rates.png")
    (tmp_path / "laws.json").write_text(json.dumps({"free": {"nu1": "1/sqrt(kappa)"}}))
    with Tracker(tmp_path, "sample", "κ from 1 to 1000", {"trials": 117}) as tracker:
        hand_over(tracker, studies(20), 117)
        tracker.log_results([tmp_path / "figures", tmp_path / "laws.json"], "ν1 = 1/√κ")
    return tmp_path


@pytest.fixture
def browser():
    """A browser context that reaches only files and loopback; trying more fails the test."""
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install Chromium and put it on PATH"
    blocked = []

    def is_remote(url):
        return urlsplit(url).scheme != "file" and urlsplit(url).hostname != "127.0.0.1"

    def block(route):
        blocked.append(route.request.url)
        route.abort()

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        process = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        context = process.new_context(
            viewport={"width": 1440, "height": 900}, service_workers="block"
        )
        context.set_default_timeout(60_000)
        context.route(is_remote, block)
        yield context
        process.close()
    assert blocked == []

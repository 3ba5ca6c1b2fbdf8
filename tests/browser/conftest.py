import shutil
from urllib.parse import urlsplit

import pytest

from search.tuning import tune_qp
from tests.commands import run
from tests.search.tuning.qp import controller

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def output_folder(tmp_path_factory):
    """The default job's folder, with its thousands of trials."""
    out = tmp_path_factory.mktemp("results")
    run("search.run", "--kappa-range", 1, 1000, "--out", out)
    return out


@pytest.fixture(scope="session")
def tuning_folder(tmp_path_factory):
    """A controller's log, tuned for float."""
    out = tmp_path_factory.mktemp("tuning")
    options = {"start": "warm", "tolerance": 1e-3, "precision": "single"}
    tune_qp(controller.log(120, 3), trials=200, workers=0, out=out, **options)
    return out


@pytest.fixture
def browser():
    """A browser context that reaches only files and loopback; trying more fails the test."""
    from playwright.sync_api import expect, sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)  # None is Playwright's own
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

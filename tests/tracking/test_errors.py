"""The tracker's notices name the cause of a failure, however deeply it is wrapped."""

import ssl
from itertools import chain, repeat
from unittest.mock import Mock

import pytest

from tests.waiting import wait_until
from tracking import Tracker
from tracking.writing import writer


def failure(wrapper, cause):
    wrapper.__context__ = cause
    return wrapper


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (PermissionError(13, "Permission denied", "/data/x"), "(Permission denied: /data/x)"),
        (RuntimeError("<html>" + "<p>\n" * 900 + "quota exceeded"), "quota exceeded)"),
        (
            failure(RuntimeError("retries " * 99), ssl.SSLError(1, "certificate has expired")),
            "(certificate has expired)",
        ),
    ],
)
def test_a_notice_keeps_the_cause(folder, monkeypatch, error, cause):
    monkeypatch.setattr(writer, "open_store", Mock(side_effect=error))
    notices = []
    Tracker(folder, "s", "name", {}, notify=notices.append).close(patience=0)
    assert cause in notices[0]
    assert len(notices[0]) < 1000 and "\n" not in notices[0]


def test_the_last_notice_tells_a_cause_that_has_changed(folder, monkeypatch):
    errors = chain([ConnectionRefusedError(111, "refused")], repeat(RuntimeError("no such user")))
    opening = Mock(side_effect=errors)
    monkeypatch.setattr(writer, "open_store", opening)
    notices = []
    with Tracker(folder, "s", "name", {}, notify=notices.append) as tracker:
        wait_until(lambda: opening.call_count > 1)
        tracker.close(patience=0)
    assert "(refused)" in notices[0] and "(no such user)" in notices[1]

"""A pytest plugin: where the variable CI is set, a skipped test fails unless it is listed here."""

import os
from fnmatch import fnmatchcase

import pytest

_NAMESPACES = "a container may lack the right to make network namespaces, or to trace a process"

# Patterns of test ids, each with the reason why `.ci/run` cannot make sure that those tests run.
ALLOWED_SKIPS = {
    "tests/search/cluster/test_two_hosts.py::*": _NAMESPACES,
    "tests/search/sweep/test_pipeline.py::*_loopback": _NAMESPACES,
}


def _fail_if_skipped(report):
    is_skipped = report.skipped and not hasattr(report, "wasxfail")
    is_allowed = any(fnmatchcase(report.nodeid, pattern) for pattern in ALLOWED_SKIPS)
    if is_skipped and os.environ.get("CI") and not is_allowed:
        _, _, reason = report.longrepr
        report.outcome = "failed"
        report.longrepr = f"{reason}. Install what it needs in .ci/run, or list it in {__name__}."
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))

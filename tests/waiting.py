"""Waiting for other threads and processes."""

import time
from contextlib import suppress

import psutil


def wait_until(condition, driver=None, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert driver is None or driver.poll() is None, driver.communicate()[1]
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found

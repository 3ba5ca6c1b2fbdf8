"""Ends the processes that were started on a temporary folder, even if the driver is killed.

Run as `cleanup.py DRIVER_PID FOLDER`; it acts when its standard input closes, and then removes the
folder. Left to themselves, Ray's agents outlive a killed driver by a minute, and Julia for good.
"""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def janitor_of(folder: str) -> Iterator[None]:
    janitor = subprocess.Popen(
        [sys.executable, "-P", __file__, str(os.getpid()), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of Ctrl-C
    )
    try:
        yield
    finally:
        janitor.communicate()


def processes_on(driver: psutil.Process, folder: str) -> set[psutil.Process]:
    """The driver's children that were started on this folder, and their descendants."""
    found: dict[int, psutil.Process] = {}
    with suppress(psutil.Error):
        # One scan of the process table, which lists a parent before its children.
        for process in driver.children(recursive=True):
            with suppress(psutil.Error):
                parent = process.ppid()
                direct = parent == driver.pid and process.pid != os.getpid()
                if parent in found or (direct and any(folder in arg for arg in process.cmdline())):
                    found[process.pid] = process
    return set(found.values())


def is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def main(driver_id: int, folder: str) -> None:
    waiting = threading.Thread(target=sys.stdin.buffer.read)
    waiting.start()
    ours: set[psutil.Process] = set()
    with suppress(psutil.Error):
        driver, start = psutil.Process(driver_id), time.monotonic()
        while waiting.is_alive():
            ours = {*filter(is_alive, ours), *processes_on(driver, folder)}
            waiting.join(0.25 if time.monotonic() - start < 15 else 2)  # most start early
    for process in ours:
        with suppress(psutil.Error):
            process.kill()  # psutil checks that the id has not passed to another process
    deadline = time.monotonic() + 5
    while any(map(is_alive, ours)) and time.monotonic() < deadline:
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])

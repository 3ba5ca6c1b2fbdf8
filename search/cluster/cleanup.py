"""Kill the processes that use a temporary folder, and remove it, even if their parent is killed.

This file runs as a watchdog process, `cleanup.py PARENT_PID FOLDER`, which acts when its standard
input closes. Without it, Ray's agents outlive a killed parent by a minute, and the Julia process of
symbolic regression (PySR) never ends.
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

# Most processes start early, so the process table is scanned more often at first.
_STARTUP_SECONDS = 15
_STARTUP_SCAN_SECONDS = 0.25
_LATER_SCAN_SECONDS = 2
_EXIT_TIMEOUT_SECONDS = 5
_EXIT_POLL_SECONDS = 0.02


@contextmanager
def cleanup_watchdog(folder: str) -> Iterator[None]:
    """Clean up a temporary folder when the block ends, or when this process is killed.

    A watchdog process then kills the children of this process that have the folder in their
    command line, with their descendants, and removes the folder.
    """
    watchdog = subprocess.Popen(
        [sys.executable, "-P", __file__, str(os.getpid()), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of Ctrl-C
    )
    try:
        yield
    finally:
        watchdog.communicate()


def _processes_using(folder: str, parent: psutil.Process) -> set[psutil.Process]:
    """Return the parent's children whose command line names the folder, and their descendants."""
    found: dict[int, psutil.Process] = {}
    with suppress(psutil.Error):
        # One scan of the process table, which lists a parent before its children.
        for process in parent.children(recursive=True):
            with suppress(psutil.Error):
                its_parent = process.ppid()
                is_watchdog = process.pid == os.getpid()
                is_child = its_parent == parent.pid and not is_watchdog
                if its_parent in found or (is_child and _names_folder(process, folder)):
                    found[process.pid] = process
    return set(found.values())


def _names_folder(process: psutil.Process, folder: str) -> bool:
    return any(folder in argument for argument in process.cmdline())


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _watch_until_stdin_closes(parent_id: int, folder: str) -> set[psutil.Process]:
    """Wait until standard input closes, and return the processes seen using the folder by then."""
    stdin_reader = threading.Thread(target=sys.stdin.buffer.read)
    stdin_reader.start()
    processes: set[psutil.Process] = set()
    with suppress(psutil.Error):
        parent = psutil.Process(parent_id)
        start = time.monotonic()
        while stdin_reader.is_alive():
            processes = set(filter(_is_alive, processes)) | _processes_using(folder, parent)
            is_starting = time.monotonic() - start < _STARTUP_SECONDS
            stdin_reader.join(_STARTUP_SCAN_SECONDS if is_starting else _LATER_SCAN_SECONDS)
    return processes


def _kill_and_wait(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()  # psutil checks that the id has not passed to another process
    deadline = time.monotonic() + _EXIT_TIMEOUT_SECONDS
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(_EXIT_POLL_SECONDS)


def main() -> None:
    _, parent_id, folder = sys.argv
    _kill_and_wait(_watch_until_stdin_closes(int(parent_id), folder))
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()

"""Wall time and memory of a command, with all the processes that it starts."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Usage:
    seconds: float
    total_bytes: int  # the peak over all processes, with shared pages counted once (Linux)
    output: str
    notices: list[tuple[float, str]]  # standard error, and when each piece of it came


def measure(module: str, *arguments: object, checkout: Path | None = None) -> Usage:
    start, total, notices = time.perf_counter(), 0, []
    place = (
        {"cwd": checkout, "env": {**os.environ, "PYTHONPATH": str(checkout)}} if checkout else {}
    )

    def listen() -> None:
        while text := process.stderr.read1():
            notices.append((time.perf_counter() - start, text.decode(errors="replace")))

    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-m", module, *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.PIPE, **place)
        threading.Thread(target=listen, daemon=True).start()
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                sizes = [member.memory_full_info() for member in family]
                total = max(total, sum(getattr(size, "pss", size.rss) for size in sizes))
            with suppress(psutil.TimeoutExpired):
                process.wait(4)  # reading the memory maps is costly
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} failed")
        output.seek(0)
        return Usage(time.perf_counter() - start, total, output.read(), notices)

"""PySR, in a process of its own: Julia may hang, abort, or take minutes to start."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from search.laws.finding.engines.base import EngineError, Front, Regression
from search.laws.scope import MapTasks, Progress

_SCRIPT = Path(__file__).with_name("pysr_process.py")
_POLL_SECONDS = 0.2
_REPORT_SECONDS = 15
_COMPLAINT = re.compile(r"(\[\d+\] )?(error|fatal|signal)", re.IGNORECASE)
_CAUSE_END = 400  # characters kept at each end of a long cause


@dataclass
class PySR:
    time_limit: float
    may_install: bool  # may it download Julia and its packages?
    name: str = "pysr"

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[Front]:
        """All regressions in one local process, so that Julia compiles once."""
        jobs = [
            vars(job) | {"features": job.features.tolist(), "target": job.target.tolist()}
            for job in regressions
        ]
        with tempfile.TemporaryDirectory(prefix="admm-tune-pysr-") as name:
            folder = Path(name)
            request = {"jobs": jobs, "may_install": self.may_install}
            (folder / "request.json").write_text(json.dumps(request))
            code = self._run(folder, progress)
            file, said = folder / "answer.json", _lines(folder / "output.txt")
            stopped = {"error": f"PySR stopped with code {code}", "cause": " ".join(said[-1:])}
            answer: dict[str, Any] = json.loads(file.read_text()) if file.exists() else stopped
        if "error" in answer:
            raise EngineError(_explained(answer, said))
        return list(answer["fronts"])

    def _run(self, folder: Path, progress: Progress) -> int:
        offline = {} if self.may_install else {"PYTHON_JULIAPKG_OFFLINE": "yes"}
        with (
            (folder / "output.txt").open("wb") as output,
            subprocess.Popen(
                [sys.executable, "-P", str(_SCRIPT), str(folder)],  # -P: this file is not `pysr`
                stdin=subprocess.PIPE,  # it ends when this pipe closes, however we die
                stdout=output,
                stderr=output,
                env=os.environ | offline,
            ) as process,
        ):
            try:
                return self._wait(process, folder / "stage.txt", progress)
            finally:
                _end(process)

    def _wait(self, process: subprocess.Popen[bytes], stages: Path, progress: Progress) -> int:
        start = reported = time.monotonic()
        shown = ""
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(_POLL_SECONDS)
            now, stage = time.monotonic(), "".join(_lines(stages)[-1:])
            if now - start > self.time_limit:
                limit = f"{self.time_limit:g} s; laws.time_limit raises it"
                raise EngineError(f"PySR passed its time limit ({limit})")
            if stage and (stage != shown or now - reported > _REPORT_SECONDS):
                progress(f"PySR: {stage} ({now - start:.0f} s)")
                shown, reported = stage, now


def _end(process: subprocess.Popen[bytes]) -> None:
    """End the process and what it started, such as Julia's installer."""
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        process.kill()


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").strip().splitlines() if path.exists() else []


def _explained(answer: dict[str, str], output: list[str]) -> str:
    """One line. Julia prints what went wrong above its stack trace, and Python never sees it."""
    printed = [line for line in output if _COMPLAINT.match(line)][:1]
    cause = " ".join(" ... ".join(dict.fromkeys([*printed, answer.get("cause", "")])).split())
    if len(cause) > 2 * _CAUSE_END:
        cause = f"{cause[:_CAUSE_END]} ... {cause[-_CAUSE_END:]}"
    mend = f"; {answer['mend']}" if "mend" in answer else ""
    because = f" ({cause})" if cause else ""
    return answer["error"] + because + mend

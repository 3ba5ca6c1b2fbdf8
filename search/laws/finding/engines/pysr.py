"""PySR, in a process of its own: Julia may hang, abort, or take minutes to start."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from search.cluster.cleanup import janitor_of
from search.laws.finding.engines.base import EngineError, Front, Regression
from search.laws.fit_domain import MapTasks, Progress

_SCRIPT = Path(__file__).with_name("pysr_process.py")
VARIABLE = "ADMM_TUNE_PYSR"  # names the folder of an environment that has PySR
_MADE = Path(".pysr")  # by `make pysr`
# conda's Julia finds its packages through variables that the environment's own scripts set.
_ACTIVATE = 'for file in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$file"; done; exec "$@"'
_POLL_SECONDS = 0.2
_REPORT_SECONDS = 15
_COMPLAINT = re.compile(r"(\[\d+\] )?(error|fatal|signal)", re.IGNORECASE)
_CAUSE_END = 150  # characters kept at each end of a long cause


@dataclass
class PySR:
    time_limit: float
    may_install: bool  # may it download Julia and its packages?
    name: str = "pysr"
    elsewhere: str = ""  # the version that ran, if that was in another environment

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[Front]:
        """All regressions in one local process, so that Julia compiles once."""
        jobs = [
            vars(job) | {"features": job.features.tolist(), "target": job.target.tolist()}
            for job in regressions
        ]
        with janitor_of(name := tempfile.mkdtemp(prefix="admm-tune-pysr-")):
            folder = Path(name)
            request = {"jobs": jobs, "may_install": self.may_install}
            (folder / "request.json").write_text(json.dumps(request))
            code = self._run(folder, progress)
            file, said = folder / "answer.json", _lines(folder / "output.txt")
            stopped = {"error": f"PySR stopped with code {code}", "cause": " ".join(said[-1:])}
            answer: dict[str, Any] = json.loads(file.read_text()) if file.exists() else stopped
        if "error" in answer:
            raise EngineError(_explained(answer, said))
        self.elsewhere = answer["version"] if self._environment() else ""
        return list(answer["fronts"])

    def _run(self, folder: Path, progress: Progress) -> int:
        script = shutil.copy(_SCRIPT, folder)  # in its own folder, `import pysr` finds this file
        python, variables = self._python()
        if not self.may_install:
            variables["PYTHON_JULIAPKG_OFFLINE"] = "yes"
        with (folder / "output.txt").open("wb") as output:
            process = subprocess.Popen(
                [*python, str(script), str(folder)],
                stdin=subprocess.DEVNULL,  # Julia would make ours non-blocking
                stdout=output,
                stderr=output,
                env=variables,
            )
            try:
                return self._wait(process, folder / "stage.txt", progress)
            finally:
                _end(process)

    def _environment(self) -> Path | None:
        """PySR's own, if it has one. Julia starts too slowly for `auto` to take `make pysr`'s."""
        named = os.environ.get(VARIABLE) or (self.may_install and _MADE.is_dir() and _MADE)
        prefix = Path(named or sys.prefix).absolute()
        return None if prefix == Path(sys.prefix) else prefix

    def _python(self) -> tuple[list[str], dict[str, str]]:
        """The command that starts PySR's Python, and its variables."""
        if not (prefix := self._environment()):
            return [sys.executable], dict(os.environ)
        if not (python := prefix / "bin/python").is_file():
            raise EngineError(f"PySR's environment {prefix} has no bin/python")
        variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONHOME")}
        variables["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        if not any(prefix.glob("etc/conda/activate.d/*.sh")):
            return [str(python)], variables
        command = ["bash", "-c", _ACTIVATE, "activate", str(python)]
        return command, variables | {"CONDA_PREFIX": str(prefix)}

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
        process.wait()


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").strip().splitlines() if path.exists() else []


def _explained(answer: dict[str, str], output: list[str]) -> str:
    """One line. Julia prints what went wrong above its stack trace, and Python never sees it."""
    first = next((n for n, line in enumerate(output) if _COMPLAINT.match(line)), len(output))
    is_abort = "".join(output[first : first + 1]).startswith("fatal:")  # its cause follows
    printed = output[first + 1 : first + 3] if is_abort else output[first : first + 1]
    printed += [] if is_abort else [answer.get("cause", "")]
    cause = " ".join(" ... ".join(dict.fromkeys(printed)).split())
    if len(cause) > 2 * _CAUSE_END:
        cause = f"{cause[:_CAUSE_END]} ... {cause[-_CAUSE_END:]}"
    mend = f"; {answer['mend']}" if "mend" in answer else ""
    because = f" ({cause})" if cause else ""
    return answer["error"] + because + mend

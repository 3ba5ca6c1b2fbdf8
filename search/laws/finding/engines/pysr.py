"""Run symbolic regression with PySR in a child process, as Julia may hang, abort or be slow."""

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

from search.cluster.cleanup import cleanup_watchdog
from search.laws.finding.engines.base import EngineError, ParetoFront, Regression
from search.laws.tasks import MapTasks, Progress

_SCRIPT = Path(__file__).with_name("pysr_process.py")
_ENVIRONMENT_VARIABLE = "ADMM_TUNE_PYSR"  # names the folder of an environment that has PySR
_LOCAL_ENVIRONMENT = Path(".pysr")  # which `make pysr` creates
# conda's Julia finds its packages through variables that the environment's own scripts set.
_ACTIVATE = 'for file in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$file"; done; exec "$@"'
_POLL_SECONDS = 0.2
_REPORT_SECONDS = 15
_JULIA_ERROR = re.compile(r"(\[\d+\] )?(error|fatal|signal)", re.IGNORECASE)
_FATAL_CAUSE_LINES = 2
_CAUSE_END_LENGTH = 150  # characters kept at each end of a long cause


@dataclass
class PySR:
    """The engine for symbolic regression that runs PySR, and with it Julia, in a child process."""

    time_limit: float  # in seconds, with Julia's start
    may_install: bool  # whether Julia and its packages may be downloaded
    name: str = "pysr"
    external_version: str = ""  # the version of PySR that ran, if in another Python environment

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[ParetoFront]:
        """Solve all the regressions in one local process, so that Julia compiles only once."""
        request = {"jobs": list(map(_as_json, regressions)), "may_install": self.may_install}
        folder = Path(tempfile.mkdtemp(prefix="admm-tune-pysr-"))
        with cleanup_watchdog(str(folder)):
            (folder / "request.json").write_text(json.dumps(request))
            exit_code = self._run(folder, progress)
            output = _read_lines(folder / "output.txt")
            answer = _read_answer(folder / "answer.json", exit_code, output)
        if "error" in answer:
            raise EngineError(_error_message(answer, output))
        self.external_version = answer["version"] if self._external_environment() else ""
        return list(answer["fronts"])

    def _run(self, folder: Path, progress: Progress) -> int:
        """Run PySR in a child process on request.json in the folder, and return the exit code."""
        # Where the script lies, `import pysr` would find this file and not the library.
        script = shutil.copy(_SCRIPT, folder)
        python, variables = self._python_command()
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
                _kill_with_children(process)

    def _external_environment(self) -> Path | None:
        """Return the Python environment in which PySR runs, or None if it is the current one.

        The one from `make pysr` is not used for the engine "auto", as its Julia starts too slowly.
        """
        named = os.environ.get(_ENVIRONMENT_VARIABLE)
        if named:
            prefix = Path(named).absolute()
        elif self.may_install and _LOCAL_ENVIRONMENT.is_dir():
            prefix = _LOCAL_ENVIRONMENT.absolute()
        else:
            return None
        return None if prefix == Path(sys.prefix) else prefix

    def _python_command(self) -> tuple[list[str], dict[str, str]]:
        """Return the command that starts PySR's Python, and its environment variables."""
        variables = dict(os.environ)
        prefix = self._external_environment()
        if not prefix:
            return [sys.executable], variables
        python = prefix / "bin/python"
        if not python.is_file():
            raise EngineError(f"PySR's environment {prefix} has no bin/python")
        variables.pop("PYTHONPATH", None)
        variables.pop("PYTHONHOME", None)
        variables["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        if not any(prefix.glob("etc/conda/activate.d/*.sh")):
            return [str(python)], variables
        variables["CONDA_PREFIX"] = str(prefix)
        return ["bash", "-c", _ACTIVATE, "activate", str(python)], variables

    def _wait(self, process: subprocess.Popen[bytes], stage_file: Path, progress: Progress) -> int:
        """Report the process's stages until it ends, and return its exit code.

        Raise EngineError when the time limit has passed.
        """
        started_at = time.monotonic()
        reported_at = started_at
        reported_stage = ""
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                return process.wait(_POLL_SECONDS)
            now = time.monotonic()
            if now - started_at > self.time_limit:
                limit = f"{self.time_limit:g} s; laws.time_limit raises it"
                raise EngineError(f"PySR passed its time limit ({limit})")
            stage = _last_line(_read_lines(stage_file))
            if stage and (stage != reported_stage or now - reported_at > _REPORT_SECONDS):
                progress(f"PySR: {stage} ({now - started_at:.0f} s)")
                reported_stage = stage
                reported_at = now


def _as_json(regression: Regression) -> dict[str, Any]:
    arrays = {"features": regression.features.tolist(), "target": regression.target.tolist()}
    return vars(regression) | arrays


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """Kill the process if it still runs, and what it started, such as Julia's installer."""
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        process.kill()
        process.wait()


def _read_lines(path: Path) -> list[str]:
    if not path.exists():
        return []
    return path.read_text(errors="replace").strip().splitlines()


def _last_line(lines: list[str]) -> str:
    return lines[-1] if lines else ""


def _read_answer(path: Path, exit_code: int, output: list[str]) -> dict[str, Any]:
    """Return the JSON that PySR's process wrote, or an error in that form if it wrote none."""
    if not path.exists():
        return {"error": f"PySR stopped with code {exit_code}", "cause": _last_line(output)}
    return json.loads(path.read_text())


def _error_message(answer: dict[str, str], output: list[str]) -> str:
    """Return one line with the error that PySR's process reported, its cause, and any remedy."""
    causes = _failure_causes(output, python_cause=answer.get("cause", ""))
    cause = " ... ".join(dict.fromkeys(causes))
    cause = " ".join(cause.split())
    if len(cause) > 2 * _CAUSE_END_LENGTH:
        cause = f"{cause[:_CAUSE_END_LENGTH]} ... {cause[-_CAUSE_END_LENGTH:]}"
    message = answer["error"]
    if cause:
        message += f" ({cause})"
    if "remedy" in answer:
        message += f"; {answer['remedy']}"
    return message


def _failure_causes(output: list[str], python_cause: str) -> list[str]:
    """Return the lines that best explain a failure, from Julia's output and from Python's error.

    Julia prints what went wrong above its stack trace, and Python never sees that.
    """
    for index, line in enumerate(output):
        if line.startswith("fatal:"):  # Julia aborted, and the cause follows
            first = index + 1
            return output[first : first + _FATAL_CAUSE_LINES]
        if _JULIA_ERROR.match(line):
            return [line, python_cause]
    return [python_cause]

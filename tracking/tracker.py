"""The caller's side of the log: calls that return at once, and never fail with the store."""

import contextlib
import copy
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Literal, Self

from .causes import cause_of, one_line
from .database import DATABASE
from .records import Best, Mode, Results, Study, SweepRecord, Trial, Value
from .uris import backend_of, check_uri, redact, without_secrets_of
from .writer import Writer

Status = Literal["FINISHED", "KILLED", "FAILED"]

HURRIED_DRAIN_SECONDS = 0.5  # after Ctrl-C: to store trials, and then to end the runs
HURRIED_END_SECONDS = 2.0
IMPORT_SECONDS = 10.0  # an import of MLflow needs its switches to the end
STALL_SECONDS = 120.0  # a call that neither returns nor fails; opening a store can take a while
SILENT_WAIT_SECONDS = 12.0
QUIET_SECONDS = 300.0  # a server that comes and goes is not reported more often
_BULK_BACKENDS = ("sqlite", "postgresql")


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


class Tracker:
    """Logs one sweep to MLflow from a background thread.

    Hand over every finished trial and study, on a resumed run too: only what the store lacks is
    written. `uri` None means SQLite in the folder. `notify` is called from either thread.
    The mode "auto" is "runs" where runs are stored in bulk, and "steps" elsewhere.
    """

    def __init__(
        self,
        folder: Path,
        sweep_id: str,
        name: str,
        settings: Mapping[str, object],
        *,
        uri: str | None = None,
        mode: Mode | Literal["auto"] = "runs",
        notify: Callable[[str], None] = _to_stderr,
    ) -> None:
        check_uri(uri)
        if mode == "auto":
            mode = "runs" if uri is None or backend_of(uri) in _BULK_BACKENDS else "steps"
        if mode not in ("runs", "steps"):
            raise ValueError(f"unknown tracking mode {mode!r} (known: auto, runs, steps)")
        self._folder = Path(folder).resolve()
        self._uri, self._notify = uri, notify
        self._place = redact(uri) if uri else str(self._folder / DATABASE)
        self._closed = False
        self._reported_at = float("-inf")
        self._outage_reported, self._reported_cause = False, ""
        sweep = SweepRecord(self._folder, sweep_id, name, copy.copy(settings), mode)
        self._writer = Writer(sweep, uri, self._on_change)
        self._writer.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.close()
        else:
            self.close("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")

    def log_trials(self, study: Study, trials: Sequence[Trial]) -> None:
        self._check_open()
        self._writer.put_trials(study, trials)

    def finish_study(
        self,
        study: Study,
        parameters: Mapping[str, Value],
        metrics: Mapping[str, float | None],
        ended: str | None = None,
        *,
        recommended: bool | None = None,
        origin: tuple[str, int] | None = None,
    ) -> None:
        """Record the study's best point, and a word for why it ended. A later call replaces it.

        `origin` is the study's key and the number of the trial that the point came from. The tag
        `recommended` goes on the study's run, and if it is true, on that trial's and no other.
        """
        self._check_open()
        best = Best(study, dict(parameters), dict(metrics), ended, recommended, origin)
        self._writer.put_best(best)

    def log_results(self, files: Sequence[Path], description: str) -> None:
        """Attach files or folders of the output folder to the parent run, with a Markdown text."""
        self._check_open()
        names = tuple(map(self._relative, files))
        for name in names:
            if not (self._folder / name).exists():
                self._say(f"{name} does not exist, so it is not in MLflow.")
        self._writer.put_results(Results(names, description))

    def backlog(self) -> int:
        """The number of trials accepted and not stored yet."""
        return self._writer.backlog

    def close(self, status: Status = "FINISHED", *, patience: float = 10.0) -> int:
        """Store what is left, end the runs, and return the number of trials still unlogged.

        Waits as long as the store makes progress, but `patience` seconds for one that fails.
        KILLED, or Ctrl-C during the wait, leaves the backlog to the next run.
        """
        if self._closed:
            return self.backlog()
        self._closed = True
        try:
            if status != "KILLED":
                self._writer.finish(status)
                self._wait(patience)
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            self._writer.finish(status, HURRIED_DRAIN_SECONDS)
            self._writer.join(HURRIED_DRAIN_SECONDS)
            if self._writer.has_store:
                self._writer.join(HURRIED_END_SECONDS)
            elif self._writer.wait_for_import(IMPORT_SECONDS):  # it will start no run now
                self._writer.switches.release()
            self._report_rest(status)
        return self.backlog()

    def _wait(self, patience: float) -> None:
        writer, start, explained = self._writer, time.monotonic(), False
        while writer.is_alive():
            failing_since, now = writer.failing_since, time.monotonic()
            if failing_since is not None and now - max(start, failing_since) >= patience:
                return
            if now - max(start, writer.last_progress) >= STALL_SECONDS:
                return
            if not explained and now - start > SILENT_WAIT_SECONDS and writer.backlog:
                explained = True
                self._say(
                    f"Waiting for MLflow to store {writer.backlog:,} trials; Ctrl-C skips it."
                )
            writer.join(0.05)

    def _relative(self, path: Path) -> Path:
        for candidate in (Path(path), self._folder / path):
            # The last part stays as it is: a file may be a link to another place.
            whole = Path(os.path.normpath(candidate.parent.resolve() / candidate.name))
            if whole.is_relative_to(self._folder):
                return whole.relative_to(self._folder)
        raise ValueError(f"{path} is outside the output folder {self._folder}")

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError("the tracker is closed")

    def _on_change(self, error: Exception | None) -> None:
        if error is None and self._outage_reported:
            self._outage_reported = False
            self._say(f"MLflow at {self._place} works again; its log is catching up.")
        elif error is not None and time.monotonic() - self._reported_at > QUIET_SECONDS:
            self._outage_reported, self._reported_at = True, time.monotonic()
            self._reported_cause = self._cause(error)
            mend = "" if self._uri else " If the file is damaged, delete it: it is rebuilt."
            self._say(
                f"Cannot log to MLflow at {self._place} ({self._reported_cause}). "
                f"The work goes on, and logging is retried.{mend}"
            )

    def _cause(self, error: Exception) -> str:
        return one_line(without_secrets_of(self._uri, cause_of(error)))

    def _report_rest(self, status: Status) -> None:
        count, writer = self.backlog(), self._writer
        if count or (not writer.complete and status != "KILLED"):
            rest = {0: "the last results", 1: "1 trial"}.get(count, f"{count:,} trials")
            cause = writer.failing_since and writer.last_error and self._cause(writer.last_error)
            why = f" ({cause})" if cause and cause != self._reported_cause else ""
            self._say(f"MLflow at {self._place} lacks {rest}{why}; the same command catches up.")

    def _say(self, message: str) -> None:
        with contextlib.suppress(OSError, ValueError):  # a closed stream must not stop the log
            self._notify(message)

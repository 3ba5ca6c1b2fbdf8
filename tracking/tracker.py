"""Log a search to MLflow with calls that return at once, and do not raise if the store fails."""

import contextlib
import copy
import math
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Literal, Self

from .database import DATABASE
from .errors import describe_cause, one_line
from .records import Best, JobKind, Mode, Results, Study, SweepRecord, Trial, Value
from .redaction import redact, redact_with_password_of
from .uris import backend_of, check_uri
from .writing.writer import Writer

Status = Literal["FINISHED", "KILLED", "FAILED"]

_LAST_WRITE_SECONDS = 0.5  # after Ctrl-C: to store trials
_LAST_END_SECONDS = 2.0  # and then to end the runs
_IMPORT_SECONDS = 10.0  # for an import of MLflow to end, as it needs our variables throughout
_STALL_SECONDS = 120.0  # for a call that neither returns nor fails; opening a store can be slow
_SILENT_WAIT_SECONDS = 12.0  # a longer wait for the store is explained to the user
_POLL_SECONDS = 0.05
_SECONDS_BETWEEN_NOTICES = 300.0  # a server that comes and goes is not reported more often
_BULK_BACKENDS = ("sqlite", "postgresql")


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


def _resolve_mode(mode: Mode | Literal["auto"], uri: str | None) -> Mode:
    if mode == "auto":
        stores_in_bulk = uri is None or backend_of(uri) in _BULK_BACKENDS
        return "runs" if stores_in_bulk else "steps"
    if mode not in ("runs", "steps"):
        raise ValueError(f"unknown tracking mode {mode!r} (known: auto, runs, steps)")
    return mode


class Tracker:
    """A logger that writes one sweep, a job of several searches, to MLflow in a background thread.

    Give it every finished trial and study, on a resumed run too: only what the store lacks is
    written. The store is the one that `uri` names, or SQLite in `folder` if `uri` is None.

    With `mode` "runs" each trial is an MLflow run, and with "steps" it is a step of its study's
    metrics. "auto" means "runs" for SQLite and PostgreSQL, which store runs in bulk, and "steps"
    elsewhere. `notify` gets the messages for the user, and is called from either thread.

    `kind` lays out the pages. Those of a "sweep" show its studies against κ. Those of a "tuning"
    lead to its recommended parameters, and to the methods that they were compared with.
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
        kind: JobKind = "sweep",
    ) -> None:
        check_uri(uri)
        mode = _resolve_mode(mode, uri)
        self._folder = Path(folder).resolve()
        self._uri = uri
        self._notify = notify
        self._place = redact(uri) if uri else str(self._folder / DATABASE)  # the store, in notices
        self._closed = False
        self._reported_at = -math.inf
        self._outage_reported = False
        self._reported_cause = ""
        sweep = SweepRecord(
            folder=self._folder,
            id=sweep_id,
            name=name,
            settings=copy.copy(settings),
            mode=mode,
            kind=kind,
        )
        self._writer = Writer(sweep, uri, on_change=self._on_outage_change)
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
        elif isinstance(error, KeyboardInterrupt):
            self.close("KILLED")
        else:
            self.close("FAILED")

    def log_trials(self, study: Study, trials: Sequence[Trial]) -> None:
        """Queue finished trials of a study. Those that MLflow already has are skipped."""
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
        """Record a study's best point, and in `ended` a word for why the study ended.

        A later call replaces the point. `origin` is the study's key and the number of the trial
        that the point came from. `recommended` becomes a tag of the study's MLflow run. If it is
        true, the run of that trial gets the tag too, and the runs of other trials lose it. Its
        value there is "source" if the point's parameters differ from the trial's.
        """
        self._check_open()
        best = Best(
            study=study,
            parameters=dict(parameters),
            metrics=dict(metrics),
            ended=ended,
            recommended=recommended,
            origin=origin,
        )
        self._writer.put_best(best)

    def log_results(self, files: Sequence[Path], description: str) -> None:
        """Attach files or folders of the output folder, and a Markdown text, to the job's run."""
        self._check_open()
        relative_paths = tuple(self._relative_path(file) for file in files)
        for path in relative_paths:
            if not (self._folder / path).exists():
                self._say(f"{path} does not exist, so it is not in MLflow.")
        self._writer.put_results(Results(relative_paths, description))

    def backlog(self) -> int:
        """Return the number of trials that are queued and not yet stored in MLflow."""
        return self._writer.backlog

    def close(self, status: Status = "FINISHED", *, patience: float = 10.0) -> int:
        """Store what is queued, end the MLflow runs, and return the number of trials left unlogged.

        This waits as long as the store makes progress, but only `patience` seconds for a store
        that fails. The status KILLED, or Ctrl-C during the wait, leaves the rest to the next run.
        """
        if self._closed:
            return self.backlog()
        self._closed = True
        try:
            if status != "KILLED":
                self._writer.finish(status)
                self._wait_for_writer(patience)
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            self._stop_writer(status)
            self._report_unlogged(status)
        return self.backlog()

    def _wait_for_writer(self, patience: float) -> None:
        """Wait until the writing thread ends, stalls, or has failed for `patience` seconds."""
        writer = self._writer
        start = time.monotonic()
        has_explained = False
        while writer.is_alive():
            failing_since = writer.failing_since
            now = time.monotonic()
            if failing_since is not None and now - max(start, failing_since) >= patience:
                return
            if now - max(start, writer.last_progress) >= _STALL_SECONDS:
                return
            if not has_explained and now - start > _SILENT_WAIT_SECONDS and writer.backlog:
                has_explained = True
                self._say(
                    f"Waiting for MLflow to store {writer.backlog:,} trials; Ctrl-C skips it."
                )
            writer.join(_POLL_SECONDS)

    def _stop_writer(self, status: Status) -> None:
        """Give the writing thread a last moment to store trials and to end the MLflow runs."""
        self._writer.finish(status, timeout=_LAST_WRITE_SECONDS)
        self._writer.join(_LAST_WRITE_SECONDS)
        if self._writer.has_store:
            self._writer.join(_LAST_END_SECONDS)
        elif self._writer.wait_for_import(_IMPORT_SECONDS):  # it will start no run now
            self._writer.switches.release()

    def _relative_path(self, path: Path) -> Path:
        """Return a path relative to the output folder; raise ValueError if it lies outside.

        A relative `path` is tried from the working folder first, and then from the output folder.
        """
        for candidate in (Path(path), self._folder / path):
            # The last part stays as it is: a file may be a link to another place.
            absolute = Path(os.path.normpath(candidate.parent.resolve() / candidate.name))
            if absolute.is_relative_to(self._folder):
                return absolute.relative_to(self._folder)
        raise ValueError(f"{path} is outside the output folder {self._folder}")

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError("the tracker is closed")

    def _on_outage_change(self, error: Exception | None) -> None:
        """Tell the user that the store has begun to fail with `error`, or works again if None."""
        if error is None:
            if self._outage_reported:
                self._outage_reported = False
                self._say(f"MLflow at {self._place} works again; its log is catching up.")
        elif time.monotonic() - self._reported_at > _SECONDS_BETWEEN_NOTICES:
            self._outage_reported = True
            self._reported_at = time.monotonic()
            self._reported_cause = self._describe(error)
            message = (
                f"Cannot log to MLflow at {self._place} ({self._reported_cause}). "
                "The work goes on, and logging is retried."
            )
            if not self._uri:
                message += " If the file is damaged, delete it: it is rebuilt."
            self._say(message)

    def _describe(self, error: Exception) -> str:
        return one_line(redact_with_password_of(self._uri, describe_cause(error)))

    def _report_unlogged(self, status: Status) -> None:
        """Tell the user what MLflow lacks after closing, and why, unless that was already said."""
        count = self.backlog()
        writer = self._writer
        if count == 0 and (writer.complete or status == "KILLED"):
            return
        if count == 0:
            lacking = "the last results"
        elif count == 1:
            lacking = "1 trial"
        else:
            lacking = f"{count:,} trials"
        if writer.failing_since and writer.last_error:
            cause = self._describe(writer.last_error)
            if cause and cause != self._reported_cause:
                lacking += f" ({cause})"
        self._say(f"MLflow at {self._place} lacks {lacking}; the same command catches up.")

    def _say(self, message: str) -> None:
        with contextlib.suppress(OSError, ValueError):  # a closed stream must not stop the log
            self._notify(message)

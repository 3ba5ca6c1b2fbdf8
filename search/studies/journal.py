"""optuna.log: Optuna's own journal format, prepared on the workers and written by one driver."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from certifier import InputError
from certifier.support.files import naming

Entry = dict[str, Any]


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna announces every study and trial. The calling program's own setting is kept.

    It takes milliseconds, as it visits every logger: enter it once, and not for each study.
    """
    logger = optuna.logging.get_logger("optuna")
    level = logger.level
    logger.setLevel(optuna.logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _Entries(BaseJournalBackend):
    """Keeps what a JournalStorage writes, in memory."""

    def __init__(self) -> None:
        self.unread: list[Entry] = []
        self.unwritten: list[Entry | str] = []

    def read_logs(self, log_number_from: int) -> Iterator[Entry]:
        unread, self.unread = self.unread, []
        return iter(unread)

    def append_logs(self, logs: list[Entry]) -> None:
        self.unread += logs
        self.unwritten += logs


def _line(entry: Entry | str) -> str:
    return entry if isinstance(entry, str) else json.dumps(entry, separators=(",", ":")) + "\n"


def journal_lines(
    study_id: int, directions: Sequence[StudyDirection], trials: Sequence[FrozenTrial]
) -> list[str]:
    """A line for each finished trial, as Optuna would write it for that study."""
    entries = _Entries()
    storage = optuna.storages.JournalStorage(entries)
    scratch = storage.create_new_study(directions)
    for trial in trials:
        storage.create_new_trial(scratch, trial)
    created = (entry for entry in entries.unwritten[1:] if isinstance(entry, dict))
    return [_line({**entry, "study_id": study_id}) for entry in created]


class Journal(_Entries):
    """Changes reach the disk at `commit`, together.

    Optuna's file backend locks and syncs at every change, which costs more than most trials do,
    and its lock outlives a killed driver. The folder's lock already makes this the only writer.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._line, self._replayed = path, 0, False
        try:
            self.storage = optuna.storages.JournalStorage(self)
        except (ValueError, KeyError, TypeError, AssertionError) as error:
            raise InputError(
                f"{path}, line {self._line}, is damaged; cut the file off before that line to keep "
                "the earlier trials"
            ) from error
        self._ids = {study.study_name: study._study_id for study in self.storage.get_all_studies()}

    def open_study(self, name: str, objectives: int) -> tuple[int, Entry, list[FrozenTrial]]:
        """The study's id, user attributes and trials, as they were when the file was read."""
        if name not in self._ids:
            directions = [StudyDirection.MINIMIZE] * objectives
            self._ids[name] = self.storage.create_new_study(directions, name)
        known = self._ids[name]
        trials = self.storage.get_all_trials(known, deepcopy=False)
        return known, dict(self.storage.get_study_user_attrs(known)), trials

    def append_line(self, line: str) -> None:
        """Add one of `journal_lines` unread: reading it would cost the driver more than writing."""
        self.unwritten.append(line)

    def finish_trial(self, study_id: int, trial: FrozenTrial) -> None:
        """Complete a trial that the file has as waiting or running."""
        storage = self.storage
        known = storage.get_trial_id_from_study_id_trial_number(study_id, trial.number)
        storage.set_trial_state_values(known, optuna.trial.TrialState.RUNNING)
        for name, distribution in trial.distributions.items():
            value = distribution.to_internal_repr(trial.params[name])
            storage.set_trial_param(known, name, value, distribution)
        for name, value in trial.user_attrs.items():
            storage.set_trial_user_attr(known, name, value)
        for name, value in trial.system_attrs.items():
            storage.set_trial_system_attr(known, name, value)
        for step, value in trial.intermediate_values.items():
            storage.set_trial_intermediate_value(known, step, value)
        storage.set_trial_state_values(known, trial.state, trial.values)

    def commit(self) -> None:
        if self.unwritten:
            text, self.unwritten = "".join(map(_line, self.unwritten)), []
            with naming(self._path), self._path.open("ab") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())

    def read_logs(self, log_number_from: int) -> Iterator[Entry]:
        return super().read_logs(log_number_from) if self._replayed else self._replay()

    def _replay(self) -> Iterator[Entry]:
        self._replayed = True
        self._path.touch()
        with self._path.open("r+b") as file:
            for line in file:
                self._line += 1
                if not line.endswith(b"\n"):  # a crash cut the last write short
                    file.truncate(file.tell() - len(line))
                elif line.strip():
                    yield json.loads(line)

"""Read and write optuna.log, which holds all trials in the format of Optuna's JournalStorage.

Workers prepare the lines for their trials, and only the main process writes them to the file.
"""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import optuna
from optuna.storages.journal import BaseJournalBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from certifier import InputError
from certifier.support.files import naming
from certifier.support.threads import shared_by_threads

Entry = dict[str, Any]  # one operation on the storage, and one line of the file


@shared_by_threads
def quiet_optuna() -> Iterator[None]:
    """Keep Optuna from announcing each study and trial, and restore its log level afterwards.

    Setting a level visits every logger and takes milliseconds, so do not do it for each study.
    """
    logger = optuna.logging.get_logger("optuna")
    level = logger.level
    logger.setLevel(optuna.logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _MemoryBackend(BaseJournalBackend):
    """A backend for Optuna's JournalStorage that keeps the entries in memory."""

    def __init__(self) -> None:
        self.unread: list[Entry] = []  # which the storage has yet to apply to its own state
        self.unwritten: list[Entry | str] = []  # a string is an entry that is already a line

    def read_logs(self, log_number_from: int) -> Iterator[Entry]:
        entries = self.unread
        self.unread = []
        return iter(entries)

    def append_logs(self, logs: list[Entry]) -> None:
        self.unread += logs
        self.unwritten += logs


def _to_line(entry: Entry | str) -> str:
    if isinstance(entry, str):
        return entry
    return json.dumps(entry, separators=(",", ":")) + "\n"


def journal_lines(
    study_id: int, directions: Sequence[StudyDirection], trials: Sequence[FrozenTrial]
) -> list[str]:
    """Return the line of Optuna's journal that adds each finished trial to the given study."""
    backend = _MemoryBackend()
    storage = optuna.storages.JournalStorage(backend)
    scratch_study_id = storage.create_new_study(directions)
    backend.unwritten.clear()  # the real study is in the journal already
    for trial in trials:
        storage.create_new_trial(scratch_study_id, trial)
    entries = (entry for entry in backend.unwritten if isinstance(entry, dict))
    return [_to_line({**entry, "study_id": study_id}) for entry in entries]


class StoredStudy(NamedTuple):
    """An Optuna study as the journal holds it."""

    id: int
    user_attrs: dict[str, Any]
    trials: list[FrozenTrial]


class Journal(_MemoryBackend):
    """An Optuna journal file whose changes are held in memory, and written together at `commit`.

    Optuna's file backend locks and syncs at every change, which costs more than most trials do,
    and its lock outlives a killed process. The output folder's lock already makes this the only
    writer.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._line_number = 0  # of the line that was read last
        self._has_read_file = False
        try:
            self.storage = optuna.storages.JournalStorage(self)
        except (ValueError, KeyError, TypeError, AssertionError) as error:
            raise InputError(
                f"{path}, line {self._line_number}, is damaged; cut the file off before that line "
                "to keep the earlier trials"
            ) from error
        studies = self.storage.get_all_studies()
        self._study_ids = {study.study_name: study._study_id for study in studies}

    def has_study(self, name: str) -> bool:
        return name in self._study_ids

    def open_study(self, name: str, objectives: int) -> StoredStudy:
        """Return the named study as it was when the file was read. A missing study is created."""
        if name not in self._study_ids:
            directions = [StudyDirection.MINIMIZE] * objectives
            self._study_ids[name] = self.storage.create_new_study(directions, name)
        study_id = self._study_ids[name]
        return StoredStudy(
            id=study_id,
            trials=self.storage.get_all_trials(study_id, deepcopy=False),
            user_attrs=dict(self.storage.get_study_user_attrs(study_id)),
        )

    def append_line(self, line: str) -> None:
        """Add a line from `journal_lines` to the file at the next commit.

        `storage` does not learn of the trial, because parsing the line costs more than writing it.
        """
        self.unwritten.append(line)

    def finish_trial(self, study_id: int, trial: FrozenTrial) -> None:
        """Record the outcome of a trial that the journal has as waiting or running."""
        storage = self.storage
        trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, trial.number)
        storage.set_trial_state_values(trial_id, optuna.trial.TrialState.RUNNING)
        for name, distribution in trial.distributions.items():
            value = distribution.to_internal_repr(trial.params[name])
            storage.set_trial_param(trial_id, name, value, distribution)
        for name, value in trial.user_attrs.items():
            storage.set_trial_user_attr(trial_id, name, value)
        for name, value in trial.system_attrs.items():
            storage.set_trial_system_attr(trial_id, name, value)
        for step, value in trial.intermediate_values.items():
            storage.set_trial_intermediate_value(trial_id, step, value)
        storage.set_trial_state_values(trial_id, trial.state, trial.values)

    def commit(self) -> None:
        """Append all pending changes to the journal file, and wait until they are on the disk."""
        if not self.unwritten:
            return
        text = "".join(map(_to_line, self.unwritten))
        self.unwritten = []
        with naming(self._path), self._path.open("ab") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())

    def read_logs(self, log_number_from: int) -> Iterator[Entry]:
        if self._has_read_file:
            return super().read_logs(log_number_from)
        return self._read_file()

    def _read_file(self) -> Iterator[Entry]:
        """Yield the entries of the journal file, and cut off a last line that is incomplete."""
        self._has_read_file = True
        self._path.touch()
        with self._path.open("r+b") as file:
            for line in file:
                self._line_number += 1
                if not line.endswith(b"\n"):  # a crash cut the last write short
                    file.truncate(file.tell() - len(line))
                elif line.strip():
                    yield json.loads(line)

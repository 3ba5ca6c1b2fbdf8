"""optuna.log: Optuna's own journal format, written in batches by its one driver."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend

from certifier import InputError


class Journal(BaseJournalBackend):
    """Changes to `storage` reach the disk at `commit`, together.

    Optuna's file backend locks and syncs at every change, which costs more than most trials do,
    and its lock outlives a killed driver. The folder's lock already makes this the only writer.
    """

    def __init__(self, path: Path) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._path = path
        self._line = 0
        self._unread: list[dict[str, Any]] | None = None  # None until the file is replayed
        self._unwritten: list[str] = []
        try:
            self.storage = optuna.storages.JournalStorage(self)
        except (ValueError, KeyError, TypeError, AssertionError) as error:
            raise InputError(
                f"{path}, line {self._line}, is damaged; cut the file off before that line to keep "
                "the earlier trials"
            ) from error

    def read_logs(self, log_number_from: int) -> Iterator[dict[str, Any]]:
        unread, self._unread = self._unread, []
        return self._replay() if unread is None else iter(unread)

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        assert self._unread is not None
        self._unread += logs
        self._unwritten += (json.dumps(log, separators=(",", ":")) + "\n" for log in logs)

    def commit(self) -> None:
        if self._unwritten:
            text, self._unwritten = "".join(self._unwritten), []
            with self._path.open("ab") as file:
                file.write(text.encode())
                file.flush()
                os.fsync(file.fileno())

    def _replay(self) -> Iterator[dict[str, Any]]:
        self._path.touch()
        with self._path.open("r+b") as file:
            for line in file:
                self._line += 1
                if not line.endswith(b"\n"):  # a crash cut the last write short
                    file.truncate(file.tell() - len(line))
                elif line.strip():
                    yield json.loads(line)

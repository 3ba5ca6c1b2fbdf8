"""Storing each trial exactly once, whatever became of earlier attempts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from mlflow.entities import Run

from tracking import layout
from tracking.records import Study, Sweep, Trial
from tracking.store import MAX_POINTS, Store

_COMPLETE = ("FINISHED", "FAILED")


class _Numbers:
    """A set of trial numbers, at about a bit each."""

    def __init__(self) -> None:
        self._blocks: dict[int, int] = {}

    def add(self, number: int) -> None:
        block, bit = divmod(int(number), 1024)
        self._blocks[block] = self._blocks.get(block, 0) | 1 << bit

    def __contains__(self, number: int) -> bool:
        block, bit = divmod(int(number), 1024)
        return bool(self._blocks.get(block, 0) >> bit & 1)


class TrialLog:
    """Knows which of a sweep's trials the store has, as runs or as steps."""

    def __init__(self, store: Store, sweep: Sweep, experiment: str) -> None:
        self._store, self._sweep, self.experiment = store, sweep, experiment
        self._stored: defaultdict[str, _Numbers] = defaultdict(_Numbers)
        # Trials whose run may be absent, half written or whole: the store has to be asked.
        self._doubtful: set[tuple[str, int]] = set()
        repeated = set()
        for study, number, status in store.trial_runs(experiment, sweep.id):
            if status not in _COMPLETE:
                self._doubtful.add((study, number))
            elif number in self._stored[study]:
                repeated.add((study, number))
            else:
                self._stored[study].add(number)
        # A run that was deleted in the UI is logged again, and may have been restored since.
        for study, number in repeated:
            whole = [run for run in self._runs_of(study, number) if run.info.status in _COMPLETE]
            for run in whole[1:]:
                store.discard(run.info.run_id)

    def _runs_of(self, study_key: str, number: int) -> list[Run]:
        query = f"{layout.equals('study', study_key)} AND tags.trial = '{number}'"
        found = self._store.search(self.experiment, self._sweep.id, query)
        return [run for run in found if run.data.tags["study"] == study_key]

    def count_steps(self, study_key: str, run_id: str) -> None:
        for number in self._store.trial_steps(run_id):
            self._stored[study_key].add(number)

    def missing(self, study: Study, trials: Iterable[Trial]) -> list[Trial]:
        stored = self._stored[study.key]
        return [*{trial.number: trial for trial in trials if trial.number not in stored}.values()]

    def batch_size(self, example: Trial) -> int:
        """How many trials `add` takes in one write."""
        if self._sweep.mode == "runs":
            return self._store.trials_at_once
        return max(1, MAX_POINTS // (len(example.parameters) + len(example.metrics) + 2))

    def add(self, study: Study, study_run: str, trials: Sequence[Trial]) -> None:
        fresh = [trial for trial in trials if not self._recovered(study, trial)]
        if fresh and self._sweep.mode == "steps":
            self._add_steps(study_run, fresh)
        elif fresh:
            attempted = {(study.key, trial.number) for trial in fresh}
            self._doubtful |= attempted
            runs = [layout.trial_run(self._sweep, study, trial) for trial in fresh]
            self._store.add_runs(self.experiment, runs)
            self._doubtful -= attempted
        for trial in trials:
            self._stored[study.key].add(trial.number)

    def _add_steps(self, run_id: str, trials: Sequence[Trial]) -> None:
        points: list[layout.Point] = []
        for trial in trials:
            steps = layout.trial_steps(trial)
            if len(points) + len(steps) > MAX_POINTS:  # a trial must not span two transactions
                self._store.add_steps(run_id, points)
                points = []
            points += steps
        self._store.add_steps(run_id, points)

    def _recovered(self, study: Study, trial: Trial) -> bool:
        """Complete the run that an earlier attempt left, if there is one."""
        if (study.key, trial.number) not in self._doubtful:
            return False
        wanted = layout.trial_run(self._sweep, study, trial)
        runs = self._runs_of(study.key, trial.number)
        recovered = any(run.info.status in _COMPLETE for run in runs)
        for run in runs:
            if run.info.status in _COMPLETE:
                continue
            same = run.data.params.items() <= wanted.params.items()
            if same and not recovered and run.data.tags["status"] == trial.status:
                self._store.complete(run.info.run_id, wanted)
                recovered = True
            else:
                self._store.discard(run.info.run_id)
        if recovered:
            self._stored[study.key].add(trial.number)
        self._doubtful.discard((study.key, trial.number))
        return recovered

    def end_strays(self) -> None:
        """End the half-written runs, and drop those that a late request created a second time."""
        running = "attributes.status = 'RUNNING' AND tags.trial LIKE '%'"
        for run in list(self._store.search(self.experiment, self._sweep.id, running)):
            if int(run.data.tags["trial"]) in self._stored[run.data.tags["study"]]:
                self._store.discard(run.info.run_id)
            else:
                self._store.set_status([run.info.run_id], "KILLED")

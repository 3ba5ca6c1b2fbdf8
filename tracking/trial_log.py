"""Storing each trial exactly once, whatever became of earlier attempts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from . import layout
from .records import Batch, Study, SweepRecord, Trial
from .stores.base import Store, StoredRun

MAX_POINTS = 1000  # MLflow's limit for one request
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

    def __init__(self, store: Store, sweep: SweepRecord, experiment: str) -> None:
        self._store, self._sweep, self._experiment = store, sweep, experiment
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
            whole = [run for run in self._runs_of(study, number) if run.status in _COMPLETE]
            for run in whole[1:]:
                store.discard(run.id)

    def _runs_of(self, study_key: str, number: int) -> list[StoredRun]:
        tags = {"sweep": self._sweep.id, "study": study_key, "trial": str(number)}
        return list(self._store.search(self._experiment, tags))

    def recommend(self, trial: tuple[str, int] | None) -> None:
        """Mark this trial's run, in place of the one that an earlier search recommended."""
        earlier = {"sweep": self._sweep.id, layout.RECOMMENDED: "true"}
        marks = {run.id: "false" for run in self._store.search(self._experiment, earlier)}
        if trial:
            marks |= {run.id: "true" for run in self._runs_of(*trial)}
        for run_id, mark in marks.items():
            self._store.write(run_id, tags={layout.RECOMMENDED: mark})

    def count_steps(self, study_key: str, run_id: str) -> None:
        for number in self._store.trial_steps(run_id):
            self._stored[study_key].add(number)

    def missing(self, study: Study, trials: Iterable[Trial]) -> list[Trial]:
        """The trials that the store lacks, once any half-written runs of theirs are completed."""
        stored = self._stored[study.key]
        new = [*{trial.number: trial for trial in trials if trial.number not in stored}.values()]
        return [trial for trial in new if not (self._doubtful and self._recovered(study, trial))]

    def add_runs(self, batch: Batch) -> None:
        runs = [run for part in batch for run in layout.trial_runs(self._sweep, *part)]
        attempted = {(study.key, trial.number) for study, trials in batch for trial in trials}
        self._doubtful |= attempted
        self._store.add_runs(self._experiment, runs)
        self._doubtful -= attempted
        for key, number in attempted:
            self._stored[key].add(number)

    def add_steps(
        self, study: Study, run_id: str, trials: Sequence[Trial], params: dict[str, str]
    ) -> None:
        """The run's own parameters go along, which saves a request."""
        points: list[layout.Point] = []
        for trial in trials:
            steps = layout.trial_steps(trial)
            # A trial must not span two transactions.
            if len(params) + len(points) + len(steps) > MAX_POINTS:
                self._store.write(run_id, points)
                points = []
            points += steps
        self._store.write(run_id, points, params)
        for trial in trials:
            self._stored[study.key].add(trial.number)

    def _recovered(self, study: Study, trial: Trial) -> bool:
        """Complete the run that an earlier attempt left, if there is one."""
        if (study.key, trial.number) not in self._doubtful:
            return False
        (wanted,) = layout.trial_runs(self._sweep, study, [trial])
        runs = self._runs_of(study.key, trial.number)
        recovered = any(run.status in _COMPLETE for run in runs)
        for run in runs:
            if run.status in _COMPLETE:
                continue
            same = run.params.items() <= wanted.params.items()
            if same and not recovered and run.tags["status"] == trial.status:
                self._store.complete(run.id, wanted)
                recovered = True
            else:
                self._store.discard(run.id)
        if recovered:
            self._stored[study.key].add(trial.number)
        self._doubtful.discard((study.key, trial.number))
        return recovered

    def end_strays(self) -> None:
        """End the half-written runs, and drop those that a late request created a second time."""
        running = self._store.search(self._experiment, {"sweep": self._sweep.id}, only_running=True)
        for run in [run for run in running if "trial" in run.tags]:
            if int(run.tags["trial"]) in self._stored[run.tags["study"]]:
                self._store.discard(run.id)
            else:
                self._store.set_status(run.id, "KILLED")

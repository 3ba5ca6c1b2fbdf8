"""Store each trial in MLflow exactly once, even after attempts that failed or were killed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from .. import naming
from ..records import Best, Study, SweepRecord, Trial, TrialBatch
from ..stores.base import Store, StoredRun

_MAX_ITEMS_PER_REQUEST = 1000  # MLflow's limit
_COMPLETE_STATUSES = ("FINISHED", "FAILED")  # of a trial's run that was written whole
_BITS_PER_BLOCK = 1024


class _Numbers:
    """A set of trial numbers that takes about one bit of memory for each."""

    def __init__(self) -> None:
        self._blocks: dict[int, int] = {}

    def add(self, number: int) -> None:
        block, bit = divmod(int(number), _BITS_PER_BLOCK)
        self._blocks[block] = self._blocks.get(block, 0) | (1 << bit)

    def __contains__(self, number: int) -> bool:
        block, bit = divmod(int(number), _BITS_PER_BLOCK)
        return bool((self._blocks.get(block, 0) >> bit) & 1)


class TrialLog:
    """A writer of one job's trials, which knows those that an MLflow store has and adds the rest.

    A trial is stored either as a run of its own, or as a step of the metrics of its study's run.
    """

    def __init__(self, store: Store, sweep: SweepRecord, experiment_id: str) -> None:
        self._store = store
        self._sweep = sweep
        self._experiment = experiment_id
        self._stored: defaultdict[str, _Numbers] = defaultdict(_Numbers)  # by the study's key
        # Trials whose run may be absent, half written or whole: the store has to be asked.
        self._doubtful: set[tuple[str, int]] = set()
        self._read_trial_runs()

    def _read_trial_runs(self) -> None:
        """Note which trials the store has as runs, and delete the runs that are duplicates."""
        duplicated = set()
        statuses = self._store.trial_statuses(self._experiment, self._sweep.id)
        for study_key, number, status in statuses:
            if status not in _COMPLETE_STATUSES:
                self._doubtful.add((study_key, number))
            elif number in self._stored[study_key]:
                duplicated.add((study_key, number))
            else:
                self._stored[study_key].add(number)
        # A run that was deleted in the UI is logged again, and may have been restored since.
        for study_key, number in duplicated:
            runs = self._runs_of(study_key, number)
            complete = [run for run in runs if run.status in _COMPLETE_STATUSES]
            later_copies = complete[1:]
            for run in later_copies:
                self._store.delete_run(run.id)

    def read_trial_steps(self, study_key: str, run_id: str) -> None:
        """Note which trials a study's run already holds as steps of its metrics."""
        for number in self._store.trial_steps(run_id):
            self._stored[study_key].add(number)

    def _runs_of(self, study_key: str, number: int) -> list[StoredRun]:
        tags = {"sweep": self._sweep.id, "study": study_key, "trial": str(number)}
        return list(self._store.search_runs(self._experiment, tags))

    def origin_of(self, best: Best) -> StoredRun | None:
        """Return the run of the trial that found a best point, if the store has such a run."""
        if best.origin is None:
            return None
        return next(iter(self._runs_of(*best.origin)), None)

    def recommend(self, best: Best | None) -> None:
        """Tag the trial that found the recommended point, and untag any that was tagged before."""
        new_values = {}
        for value in ("true", naming.SOURCE):
            tags = {"sweep": self._sweep.id, naming.RECOMMENDED_TAG: value}
            for run in self._store.search_runs(self._experiment, tags):
                new_values[run.id] = "false"
        origin = self.origin_of(best) if best else None
        if best and origin:
            final = naming.as_params(best.parameters)
            is_unchanged = all(
                final.get(name, text) == text for name, text in origin.params.items()
            )
            new_values[origin.id] = "true" if is_unchanged else naming.SOURCE
        for run_id, value in new_values.items():
            self._store.write(run_id, tags={naming.RECOMMENDED_TAG: value})

    def missing(self, study: Study, trials: Iterable[Trial]) -> list[Trial]:
        """Return those of a study's trials that the store lacks, each once.

        A trial whose run an earlier attempt left half written is completed here, and not returned.
        """
        stored = self._stored[study.key]
        by_number = {trial.number: trial for trial in trials if trial.number not in stored}
        if not self._doubtful:
            return list(by_number.values())
        return [trial for trial in by_number.values() if not self._recover(study, trial)]

    def _recover(self, study: Study, trial: Trial) -> bool:
        """Complete a trial's half-written MLflow run; return whether that leaves it stored.

        Such a run is left by a write that failed or was killed. Incomplete runs that contradict the
        trial, or that are not needed, are deleted.
        """
        if (study.key, trial.number) not in self._doubtful:
            return False
        (wanted,) = naming.trial_runs(self._sweep, study, [trial])
        runs = self._runs_of(study.key, trial.number)
        is_stored = any(run.status in _COMPLETE_STATUSES for run in runs)
        for run in runs:
            if run.status in _COMPLETE_STATUSES:
                continue
            params_agree = run.params.items() <= wanted.params.items()
            if params_agree and not is_stored and run.tags["status"] == trial.status:
                self._store.complete_run(run.id, wanted)
                is_stored = True
            else:
                self._store.delete_run(run.id)
        if is_stored:
            self._stored[study.key].add(trial.number)
        self._doubtful.discard((study.key, trial.number))
        return is_stored

    def add_runs(self, batch: TrialBatch) -> None:
        """Store each trial of the batch as an MLflow run of its own."""
        runs: list[naming.RunData] = []
        attempted: set[tuple[str, int]] = set()
        for study, trials in batch:
            runs.extend(naming.trial_runs(self._sweep, study, trials))
            attempted.update((study.key, trial.number) for trial in trials)
        self._doubtful |= attempted  # they stay so if the store raises
        self._store.add_runs(self._experiment, runs)
        self._doubtful -= attempted
        for study_key, number in attempted:
            self._stored[study_key].add(number)

    def add_steps(
        self, study: Study, run_id: str, trials: Sequence[Trial], params: dict[str, str]
    ) -> None:
        """Store the trials as steps of the metrics of their study's MLflow run.

        `params` are that run's own parameters, which go along to save a request.
        """
        points: list[naming.MetricPoint] = []
        for trial in trials:
            trial_points = naming.trial_points(trial)
            # A trial must not span two transactions.
            if len(params) + len(points) + len(trial_points) > _MAX_ITEMS_PER_REQUEST:
                self._store.write(run_id, points)
                points = []
            points += trial_points
        self._store.write(run_id, points, params)
        for trial in trials:
            self._stored[study.key].add(trial.number)

    def end_incomplete_runs(self) -> None:
        """End the half-written runs of trials as KILLED, or delete them if they are duplicates.

        A duplicate is created by a request that reaches the server after its retry.
        """
        sweep_tags = {"sweep": self._sweep.id}
        running = list(self._store.search_runs(self._experiment, sweep_tags, only_running=True))
        for run in running:
            if "trial" not in run.tags:
                continue
            if int(run.tags["trial"]) in self._stored[run.tags["study"]]:
                self._store.delete_run(run.id)
            else:
                self._store.set_status(run.id, "KILLED")

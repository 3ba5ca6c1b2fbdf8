"""Run Optuna studies from the main process: send tasks to the workers, and save their trials."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from optuna.trial import FrozenTrial

from certifier import WorkError
from search.cluster.pool import Failure, Pool
from search.studies.journal import Journal, quiet_optuna
from search.studies.plan import ENDED, OUT_OF_TRIALS, StudyPlan
from search.studies.worker import StudyTask, TaskResult, next_trial_numbers, run_task

_MIN_BATCH_SECONDS_TO_SPLIT = 0.2  # a shorter batch is not worth sharing among idle workers
_TRIAL_SECONDS_FOR_OWN_TASK = 0.5  # a longer trial is sent as a task by itself


class RunningStudy:
    """The main process's record of one Optuna study: its definition, and its trials so far.

    The trials are saved in `journal`, Optuna's append-only file. `ended` is None while the study
    runs, and then says why it ended. `tasks_out` counts its tasks that the pool of workers has not
    returned yet.
    """

    def __init__(self, plan: StudyPlan, journal: Journal) -> None:
        self.plan = plan
        self._journal = journal
        stored = journal.open_study(plan.name, plan.objectives)
        self._id = stored.id
        self.user_attrs = stored.user_attrs
        self.trials = stored.trials
        self.ended: str | None = None
        self.tasks_out = 0
        # Trials that came back before one with a lower number, with their lines for the journal.
        self._out_of_order: dict[int, tuple[FrozenTrial, str]] = {}
        self._seconds_per_trial = math.inf

    def next_tasks(self, workers: int) -> list[StudyTask]:
        """Return the tasks that continue the study on this many workers.

        If nothing is left to do, mark the study as ended and return no tasks.
        """
        numbers = next_trial_numbers(self.plan, self.trials)
        if self.ended or not numbers:
            self.ended = self.ended or OUT_OF_TRIALS
            self._set_user_attrs({ENDED: self.ended})
            return []
        task = StudyTask(
            plan=self.plan,
            study_id=self._id,
            user_attrs=dict(self.user_attrs),
            history=tuple(self.trials),
        )
        batch_seconds = self._seconds_per_trial * self.plan.batch
        if workers == 1 or batch_seconds < _MIN_BATCH_SECONDS_TO_SPLIT:
            return [task]
        if self._seconds_per_trial > _TRIAL_SECONDS_FOR_OWN_TASK:
            parts = len(numbers)
        else:
            parts = min(workers, len(numbers))
        return [replace(task, trial_numbers=numbers[part::parts]) for part in range(parts)]

    def record(self, result: TaskResult) -> list[FrozenTrial]:
        """Append a task's trials to the journal (Optuna's file of trials), and return those added.

        The journal numbers trials by their order, so a trial is held back until all before it have
        arrived.
        """
        self.ended = result.ended
        user_attrs = {name: value for name, value in result.user_attrs.items() if name != ENDED}
        self._set_user_attrs(user_attrs)
        if result.trials:
            self._seconds_per_trial = result.objective_seconds / len(result.trials)
        added = []
        for trial, line in zip(result.trials, result.lines, strict=True):
            if trial.number < len(self.trials):  # the journal has it as waiting or running
                self._journal.finish_trial(self._id, trial)
                self.trials[trial.number] = trial
                added.append(trial)
            else:
                self._out_of_order[trial.number] = (trial, line)
        while len(self.trials) in self._out_of_order:
            trial, line = self._out_of_order.pop(len(self.trials))
            self._journal.append_line(line)
            self.trials.append(trial)
            added.append(trial)
        return added

    def _set_user_attrs(self, user_attrs: Mapping[str, object]) -> None:
        for name, value in user_attrs.items():
            if self.user_attrs.get(name) != value:
                self.user_attrs[name] = value
                self._journal.storage.set_study_user_attr(self._id, name, value)


def run_studies(
    plans: Sequence[StudyPlan],
    journal: Journal,
    pool: Pool,
    on_trials: Callable[[RunningStudy, Sequence[FrozenTrial]], None] = lambda study, trials: None,
) -> list[RunningStudy]:
    """Run Optuna studies to their ends on a pool of workers, resuming from the journal's trials.

    `on_trials` is called with every finished trial once it is on disk, and first with those that
    were already stored. Its last call for a study has `study.ended` set, and may bring no trials.
    """
    with quiet_optuna():
        studies = [RunningStudy(plan, journal) for plan in plans]
    running_count = len(studies)
    new_trials = {
        study: [trial for trial in study.trials if trial.state.is_finished()] for study in studies
    }
    while True:
        for study in new_trials:
            if study.tasks_out:
                continue
            tasks = study.next_tasks(workers=math.ceil(pool.workers / running_count))
            _submit(pool, study, tasks)
            if not tasks:
                running_count -= 1
        journal.commit()
        for study, trials in new_trials.items():
            on_trials(study, trials)
        if running_count == 0:
            return studies
        new_trials = _collect(pool)


def _submit(pool: Pool, study: RunningStudy, tasks: Sequence[StudyTask]) -> None:
    for task in tasks:
        # A task of several trials gets one attempt, since it is split if it fails.
        attempts = study.plan.attempts if task.is_single_trial or task.give_up else 1
        study.tasks_out += 1
        pool.submit((study, task), run_task, task, timeout=study.plan.timeout, attempts=attempts)


def _collect(pool: Pool) -> dict[RunningStudy, list[FrozenTrial]]:
    """Record the pool's finished tasks, retry its failed ones, and return the new trials."""
    new_trials: dict[RunningStudy, list[FrozenTrial]] = {}
    for (study, task), result in pool.collect():
        study.tasks_out -= 1
        if isinstance(result, Failure):
            _submit(pool, study, _replacement_tasks(task, result, pool.notify))
        else:
            new_trials.setdefault(study, []).extend(study.record(result))
    return new_trials


def _replacement_tasks(
    task: StudyTask, failure: Failure, notify: Callable[[str], None]
) -> list[StudyTask]:
    """Return the tasks to run in place of a failed task, so that only a trial at fault is lost.

    A task of several trials is split into single trials, and a single trial is recorded as failed.
    Raise WorkError if even recording that has failed.
    """
    if task.give_up:
        raise WorkError(f"the workers cannot run trials: {failure.reason}")
    numbers = task.trial_numbers or next_trial_numbers(task.plan, task.history)
    if task.is_single_trial:
        (number,) = numbers
        notify(f"Trial {number} of {task.plan.name} failed: {failure.reason}")
        return [replace(task, give_up=True)]
    notify(f"Retrying the last trials of {task.plan.name}: {failure.reason}")
    return [replace(task, trial_numbers=[number]) for number in numbers]

"""The driver's side of every search: hand out slices of studies, and write down what returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from optuna.trial import FrozenTrial

from certifier import WorkError
from search.cluster.pool import Failure, Pool
from search.studies.journal import Journal, quiet_optuna
from search.studies.plan import ENDED, StudyPlan
from search.studies.worker import Slice, SliceResult, next_numbers, run_slice

_WORTH_SHARING = 0.2  # seconds of work in a batch, above which it is shared among idle workers
_WORTH_A_TASK = 0.5  # seconds of work in a trial, above which it travels alone


class RunningStudy:
    """A plan, and its trials in the journal. `ended` is None while it runs, and then says why."""

    def __init__(self, plan: StudyPlan, journal: Journal) -> None:
        self.plan, self._journal = plan, journal
        self._id, self.attributes, self.trials = journal.open_study(plan.name, plan.objectives)
        self.ended: str | None = None
        self.tasks_out = 0
        self._early: dict[int, tuple[FrozenTrial, str]] = {}  # came back before a lower number
        self._seconds_each = math.inf

    def slices(self, workers: int) -> list[Slice]:
        """The next tasks, for so many workers; none once the study has ended."""
        numbers = next_numbers(self.plan, self.trials)
        if self.ended or not numbers:
            self.ended = self.ended or "trials"
            self._note({ENDED: self.ended})
            return []
        whole = Slice(self.plan, self._id, dict(self.attributes), tuple(self.trials))
        if workers == 1 or self._seconds_each * self.plan.batch < _WORTH_SHARING:
            return [whole]
        parts = len(numbers) if self._seconds_each > _WORTH_A_TASK else min(workers, len(numbers))
        return [replace(whole, only=numbers[part::parts]) for part in range(parts)]

    def take(self, result: SliceResult) -> list[FrozenTrial]:
        """Journal the trials, each once those before it are there, and return the ones written."""
        self.ended, written = result.ended, []
        self._note({name: v for name, v in result.attributes.items() if name != ENDED})
        if result.trials:
            self._seconds_each = result.seconds / len(result.trials)
        for trial, line in zip(result.trials, result.lines, strict=True):
            if trial.number < len(self.trials):
                self._journal.finish_trial(self._id, trial)
                self.trials[trial.number] = trial
                written.append(trial)
            else:
                self._early[trial.number] = trial, line
        while len(self.trials) in self._early:
            trial, line = self._early.pop(len(self.trials))
            self._journal.append_line(line)
            self.trials.append(trial)
            written.append(trial)
        return written

    def _note(self, attributes: dict[str, object]) -> None:
        for name, value in attributes.items():
            if self.attributes.get(name) != value:
                self.attributes[name] = value
                self._journal.storage.set_study_user_attr(self._id, name, value)


def run_studies(
    plans: Sequence[StudyPlan],
    journal: Journal,
    pool: Pool,
    on_trials: Callable[[RunningStudy, Sequence[FrozenTrial]], None] = lambda study, trials: None,
) -> list[RunningStudy]:
    """Run the studies to their ends, from wherever the journal left them.

    `on_trials` hears of every finished trial once it is on disk, stored ones first. Its last call
    for a study has `study.ended` set, and may bring no trials.
    """
    with quiet_optuna():
        studies = [RunningStudy(plan, journal) for plan in plans]
    running = len(studies)

    def submit(study: RunningStudy, task: Slice) -> None:
        study.tasks_out += 1
        is_single = task.only is not None and len(task.only) == 1
        attempts = study.plan.attempts if is_single or task.give_up else 1
        pool.submit((study, task), run_slice, task, study.plan.timeout, attempts)

    def advance(study: RunningStudy) -> None:
        nonlocal running
        for task in study.slices(math.ceil(pool.workers / running)):
            submit(study, task)
        if not study.tasks_out:
            running -= 1

    news = [(study, [t for t in study.trials if t.state.is_finished()]) for study in studies]
    while True:
        for study, _ in news:
            if not study.tasks_out:
                advance(study)
        journal.commit()
        for study, trials in news:
            on_trials(study, trials)
        if not running:
            return studies
        heard: dict[RunningStudy, list[FrozenTrial]] = {}
        for (study, task), result in pool.collect():
            study.tasks_out -= 1
            if isinstance(result, Failure):
                for smaller in _after_failure(task, result, pool):
                    submit(study, smaller)
            else:
                heard.setdefault(study, []).extend(study.take(result))
        news = list(heard.items())


def _after_failure(task: Slice, failure: Failure, pool: Pool) -> list[Slice]:
    """Try a failed slice's trials one by one, so that only the one at fault is given up."""
    if task.give_up:
        raise WorkError(f"the workers cannot run trials: {failure.reason}")
    if task.only is not None and len(task.only) == 1:
        pool.notify(f"Trial {task.only[0]} of {task.plan.name} failed: {failure.reason}")
        return [replace(task, give_up=True)]
    pool.notify(f"Retrying the last trials of {task.plan.name}: {failure.reason}")
    numbers = task.only or next_numbers(task.plan, task.history)
    return [replace(task, only=[number]) for number in numbers]

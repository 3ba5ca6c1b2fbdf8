"""Run trials of an Optuna study on a worker, which samples and prunes on its own in-memory copy."""

import copy
import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from search.cluster.timer import allow_seconds
from search.studies.journal import journal_lines, quiet_optuna
from search.studies.plan import ENQUEUED, FIXED_PARAMS, PROPOSER, WARM_START, StudyPlan

_TASK_SECONDS = 2.0  # a task starts no batch after so long: about what a kill loses on a worker
_TASK_TO_SETUP_RATIO = 5  # but it goes on for this many times what it took to copy the study
_SAMPLING_TIMEOUT_FACTOR = 10  # the work between evaluations may take so many trials' timeouts


@dataclass(frozen=True)
class StudyTask:
    """A worker's task: the state of an Optuna study, and which trials to add to it.

    These are `trial_numbers`, or if that is None, as many batches as fit into a few seconds.
    Workers that share a batch all sample the same trials, and each evaluates only its own.
    """

    plan: StudyPlan
    study_id: int  # in the journal
    user_attrs: Mapping[str, Any]
    history: Sequence[FrozenTrial]
    trial_numbers: Sequence[int] | None = None
    give_up: bool = False  # fail the trials unevaluated: they have ended too many workers

    @property
    def is_single_trial(self) -> bool:
        return self.trial_numbers is not None and len(self.trial_numbers) == 1


@dataclass
class TaskResult:
    """The trials that a worker added to a study, and the study's state afterwards."""

    trials: list[FrozenTrial] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # the same trials, ready for the journal
    user_attrs: Mapping[str, Any] = field(default_factory=dict)
    ended: str | None = None  # the plan's reason to stop the study
    objective_seconds: float = 0.0


def next_trial_numbers(plan: StudyPlan, history: Sequence[FrozenTrial]) -> Sequence[int]:
    """Return the numbers of the trials that a study should run next, at most a batch of them.

    Stored trials that are waiting, or were left running, come first. If there are none, these are
    the rest of the current batch.
    """
    unfinished = [trial.number for trial in history if not trial.state.is_finished()]
    if unfinished:
        return unfinished[: plan.batch]
    next_number = len(history)
    return range(next_number, plan.batch_of(next_number).stop)


@quiet_optuna()
def run_task(task: StudyTask) -> TaskResult:
    """Rebuild an Optuna study in memory, run the task's trials on it, and return them."""
    start = time.monotonic()
    plan = task.plan
    numbers = next_trial_numbers(plan, task.history)
    resumes_stored_trials = numbers[0] < len(task.history)
    if resumes_stored_trials:
        batch = numbers
        history = task.history
    else:
        # A batch that was cut short is sampled again from its start, so that it stays the same.
        batch = plan.batch_of(numbers[0])
        history = task.history[: batch[0]]
    allow_seconds(_SAMPLING_TIMEOUT_FACTOR * plan.timeout)
    study = _rebuild_study(plan, task.user_attrs, history)
    setup_seconds = time.monotonic() - start
    deadline = start + max(_TASK_SECONDS, _TASK_TO_SETUP_RATIO * setup_seconds)
    # Only a copy that holds the outcome of every earlier trial can go on to the next batch.
    one_batch_only = resumes_stored_trials or task.trial_numbers is not None or batch != numbers

    result = TaskResult()
    while True:
        if not resumes_stored_trials:
            stop_reason = plan.stop_reason(study)
            if stop_reason:
                result.ended = stop_reason
                break
        _run_batch(study, task, batch, to_evaluate=task.trial_numbers or numbers, result=result)
        next_number = batch[-1] + 1
        if one_batch_only or next_number >= plan.trials or time.monotonic() > deadline:
            break
        batch = plan.batch_of(next_number)
        numbers = batch
    result.lines = journal_lines(task.study_id, study.directions, result.trials)
    result.user_attrs = study.user_attrs
    return result


def run_in_process(plan: StudyPlan) -> list[FrozenTrial]:
    """Run a whole Optuna study in this process, with no workers or files, and return its trials."""
    trials: list[FrozenTrial] = []
    result = TaskResult()
    while not result.ended and len(trials) < plan.trials:
        task = StudyTask(plan, study_id=0, user_attrs=result.user_attrs, history=trials)
        result = run_task(task)
        trials += result.trials
    return trials


def _rebuild_study(
    plan: StudyPlan, user_attrs: Mapping[str, Any], history: Sequence[FrozenTrial]
) -> optuna.Study:
    """Return an in-memory Optuna study with the given trials, and the plan's warm starts queued."""
    storage = optuna.storages.InMemoryStorage()
    study = optuna.create_study(
        storage=storage,
        study_name=plan.name,
        directions=["minimize"] * plan.objectives,
        sampler=optuna.samplers.RandomSampler(),
    )
    for name, value in user_attrs.items():
        study.set_user_attr(name, value)
    study_id = storage.get_study_id_from_name(plan.name)
    for trial in history:  # not add_trials, which refuses a user's guess beyond the ranges
        template = trial if trial.state.is_finished() else _as_waiting(trial, plan)
        storage.create_new_trial(study_id, template)
    for point in plan.warm_starts(study):
        study.enqueue_trial(dict(point), {PROPOSER: WARM_START}, skip_if_exists=True)
    return study


def _as_waiting(trial: FrozenTrial, plan: StudyPlan) -> FrozenTrial:
    """Return a copy of an unfinished Optuna trial in the state WAITING, with the same parameters.

    A value that its distribution cannot represent is moved to a user attribute.
    """
    fixed_params = {**trial.system_attrs.get(FIXED_PARAMS, {}), **trial.params}
    user_attrs = {PROPOSER: ENQUEUED, **trial.user_attrs}
    for name, distribution in plan.space().items():
        if name not in fixed_params:
            continue
        try:
            distribution.to_internal_repr(fixed_params[name])
        except (ValueError, TypeError):  # it would stop every later run of this study
            user_attrs[f"unusable {name}"] = fixed_params.pop(name)
    return optuna.trial.create_trial(
        state=TrialState.WAITING,
        system_attrs={FIXED_PARAMS: fixed_params},
        user_attrs=user_attrs,
    )


def _run_batch(
    study: optuna.Study,
    task: StudyTask,
    batch: Sequence[int],
    *,
    to_evaluate: Sequence[int],
    result: TaskResult,
) -> None:
    """Sample a batch of trials, evaluate those numbered in `to_evaluate`, and add them to `result`.

    The batch's earlier trials are sampled too, because a sample may depend on those before it.
    """
    plan = task.plan
    study.pruner = plan.pruner(study)
    last_number = to_evaluate[-1]
    sampled = [_sample_trial(study, plan, number) for number in batch if number <= last_number]
    for trial in sampled:
        if trial.number not in to_evaluate:
            continue
        allow_seconds(plan.timeout)
        start = time.perf_counter()
        values, state = _evaluate(task, trial)
        result.objective_seconds += time.perf_counter() - start
        result.trials.append(copy.copy(study.tell(trial, values, state)))
    allow_seconds(_SAMPLING_TIMEOUT_FACTOR * plan.timeout)


def _evaluate(
    task: StudyTask, trial: optuna.Trial
) -> tuple[float | Sequence[float] | None, TrialState]:
    if task.give_up:
        return None, TrialState.FAIL
    try:
        values = task.plan.evaluate(trial)
    except optuna.TrialPruned:
        return None, TrialState.PRUNED
    if values is None:
        return None, TrialState.FAIL
    return values, TrialState.COMPLETE


def _sample_trial(study: optuna.Study, plan: StudyPlan, number: int) -> optuna.Trial:
    """Start the study's next trial, and sample all its parameters.

    The seed depends only on the plan and the trial's number, so every worker draws the same.
    """
    seed_sequence = np.random.SeedSequence([plan.seed, zlib.crc32(plan.name.encode()), number])
    seed = int(seed_sequence.generate_state(1)[0])
    default_sampler = study.sampler
    study.sampler = plan.sampler(study, number, seed)
    trial = study.ask()
    stored = study.get_trials(deepcopy=False)[number]
    # A sampler that delegates the choice has already recorded to whom.
    trial.set_user_attr(PROPOSER, stored.user_attrs.get(PROPOSER, type(study.sampler).__name__))
    if FIXED_PARAMS in stored.system_attrs:  # not every sampler can complete a partial guess
        study.sampler = optuna.samplers.RandomSampler(seed)
    for name, distribution in plan.space().items():
        _suggest(trial, name, distribution)
    study.sampler = default_sampler  # a finished GridSampler's Study.stop would need `optimize`
    return trial


def _suggest(trial: optuna.Trial, name: str, distribution: Any) -> None:
    if isinstance(distribution, optuna.distributions.CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    elif isinstance(distribution, optuna.distributions.IntDistribution):
        trial.suggest_int(name, **vars(distribution))
    else:
        trial.suggest_float(name, **vars(distribution))

"""A worker's share of a study: Optuna asks, prunes and is told here, on a copy in memory."""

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
from search.studies.plan import ENQUEUED, PROPOSER, WARM_START, StudyPlan

_SLICE_SECONDS = 2.0  # about what a kill loses on each worker


@dataclass(frozen=True)
class Slice:
    """The study so far, and what to add: the trials numbered `only`, or as many as time allows.

    Every worker that shares a batch asks for the same trials, and evaluates its own.
    """

    plan: StudyPlan
    study_id: int
    attributes: Mapping[str, Any]
    history: Sequence[FrozenTrial]
    only: Sequence[int] | None = None
    give_up: bool = False  # fail the trials unevaluated: they have ended too many workers


@dataclass
class SliceResult:
    trials: list[FrozenTrial] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # the same trials, ready for the journal
    attributes: Mapping[str, Any] = field(default_factory=dict)
    ended: str | None = None
    seconds: float = 0.0  # inside the objective


def next_numbers(plan: StudyPlan, history: Sequence[FrozenTrial]) -> Sequence[int]:
    """The trials to run next: stored ones that wait or were left running, else the batch's rest."""
    unfinished = [trial.number for trial in history if not trial.state.is_finished()]
    return unfinished[: plan.batch] or range(len(history), plan.batch_of(len(history)).stop)


@quiet_optuna()
def run_slice(task: Slice) -> SliceResult:
    plan, start, result = task.plan, time.monotonic(), SliceResult()
    numbers = next_numbers(plan, task.history)
    is_stored = numbers[0] < len(task.history)
    # A batch that was cut short is asked for again from its start, so that it stays the same.
    batch = numbers if is_stored else plan.batch_of(numbers[0])
    allow_seconds(10 * plan.timeout)
    study = _copy_of(task, task.history if is_stored else task.history[: batch[0]])
    deadline = start + max(_SLICE_SECONDS, 5 * (time.monotonic() - start))
    one_batch = is_stored or task.only is not None or batch != numbers
    while is_stored or not (ended := plan.stop_reason(study)):
        _run_batch(study, task, batch, task.only or numbers, result)
        done = batch[-1] + 1
        if one_batch or done >= plan.trials or time.monotonic() > deadline:
            break
        numbers = batch = plan.batch_of(done)
    else:
        result.ended = ended
    result.lines = journal_lines(task.study_id, study.directions, result.trials)
    result.attributes = study.user_attrs
    return result


def run_here(plan: StudyPlan) -> list[FrozenTrial]:
    """A whole study in this process, with no journal."""
    trials: list[FrozenTrial] = []
    result = SliceResult()
    while not result.ended and len(trials) < plan.trials:
        result = run_slice(Slice(plan, 0, result.attributes, trials))
        trials += result.trials
    return trials


def _copy_of(task: Slice, history: Sequence[FrozenTrial]) -> optuna.Study:
    storage = optuna.storages.InMemoryStorage()
    study = optuna.create_study(
        storage=storage,
        study_name=task.plan.name,
        directions=["minimize"] * task.plan.objectives,
        sampler=optuna.samplers.RandomSampler(),
    )
    for name, value in task.attributes.items():
        study.set_user_attr(name, value)
    known = storage.get_study_id_from_name(task.plan.name)
    for trial in history:  # not add_trials, which refuses a user's guess beyond the ranges
        as_stored = trial.state.is_finished()
        storage.create_new_trial(known, trial if as_stored else _waiting(trial, task.plan))
    for start in task.plan.warm_starts(study):
        study.enqueue_trial(dict(start), {PROPOSER: WARM_START}, skip_if_exists=True)
    return study


def _waiting(trial: FrozenTrial, plan: StudyPlan) -> FrozenTrial:
    fixed = {**trial.system_attrs.get("fixed_params", {}), **trial.params}
    attributes = {PROPOSER: ENQUEUED, **trial.user_attrs}
    for name, distribution in plan.space().items():
        try:
            if name in fixed:
                distribution.to_internal_repr(fixed[name])
        except (ValueError, TypeError):  # it would stop every later run of this study
            attributes[f"unusable {name}"] = fixed.pop(name)
    return optuna.trial.create_trial(
        state=TrialState.WAITING,
        system_attrs={"fixed_params": fixed},
        user_attrs=attributes,
    )


def _run_batch(
    study: optuna.Study, task: Slice, batch: Sequence[int], own: Sequence[int], result: SliceResult
) -> None:
    plan = task.plan
    study.pruner = plan.pruner(study)
    asked = [_ask(study, plan, number) for number in batch if number <= own[-1]]
    for trial in (trial for trial in asked if trial.number in own):
        allow_seconds(plan.timeout)
        start = time.perf_counter()
        try:
            values = None if task.give_up else plan.evaluate(trial)
            state = TrialState.FAIL if values is None else TrialState.COMPLETE
        except optuna.TrialPruned:
            values, state = None, TrialState.PRUNED
        result.seconds += time.perf_counter() - start
        result.trials.append(copy.copy(study.tell(trial, values, state)))
    allow_seconds(10 * plan.timeout)


def _ask(study: optuna.Study, plan: StudyPlan, number: int) -> optuna.Trial:
    entropy = np.random.SeedSequence([plan.seed, zlib.crc32(plan.name.encode()), number])
    idle = study.sampler
    study.sampler = plan.sampler(study, number, int(entropy.generate_state(1)[0]))
    trial = study.ask()
    stored = study.get_trials(deepcopy=False)[number]
    # A sampler that hands the choice on has already said to whom.
    trial.set_user_attr(PROPOSER, stored.user_attrs.get(PROPOSER, type(study.sampler).__name__))
    if "fixed_params" in stored.system_attrs:  # not every sampler can complete a partial guess
        study.sampler = optuna.samplers.RandomSampler(int(entropy.generate_state(1)[0]))
    for name, distribution in plan.space().items():
        _suggest(trial, name, distribution)
    study.sampler = idle  # a finished GridSampler would call Study.stop, which needs `optimize`
    return trial


def _suggest(trial: optuna.Trial, name: str, distribution: Any) -> None:
    if isinstance(distribution, optuna.distributions.CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    elif isinstance(distribution, optuna.distributions.IntDistribution):
        trial.suggest_int(name, **vars(distribution))
    else:
        trial.suggest_float(name, **vars(distribution))

"""One problem's Optuna study, advanced a batch at a time.

A batch depends only on the seed and on whole earlier batches, never on which worker answered
first. So the results are the same for any number of workers, and after any interruption.
"""

import math
import time
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import optuna
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from certifier.floats import Floats
from search.settings.config import Config
from search.rates.objective import Candidate, Outcome, TrialRecord
from search.rates.floor import Floor
from search.studies.samplers import (
    Guide,
    PlannedSampler,
    Proposal,
    distributions,
    grid_positions,
    optuna_sampler,
)
from search.space import Problem

_NEIGHBOUR_BATCHES = (1, 4, 9, 16)  # the batches that try the neighbouring κ's best points


class Study:
    def __init__(self, problem: Problem, config: Config, storage: BaseStorage) -> None:
        self.problem, self.config, self._storage = problem, config, storage
        self.neighbours: list[Study] = []
        self.wanted = config.search.trials if problem.family.ranges else 1
        self.finished = 0
        self._improvements: list[TrialRecord] = []
        self._asked: list[tuple[optuna.Trial, Candidate, str]] = []
        self._guide: Guide | None = None
        self._grid: Iterator[Proposal] | None = None
        self._seed = [config.search.seed, zlib.crc32(problem.key.encode())]
        try:
            self._id = storage.get_study_id_from_name(problem.key)
        except KeyError:
            self._id = storage.create_new_study([optuna.study.StudyDirection.MINIMIZE], problem.key)
        sampler = PlannedSampler(problem, {})
        self._study = optuna.load_study(study_name=problem.key, storage=storage, sampler=sampler)
        self._created = len(self._trials())
        self.stored = sum(trial.state.is_finished() for trial in self._trials())
        self.wanted = max(self.wanted, self._created)

    @property
    def floor(self) -> Floor | None:
        stored = self._storage.get_study_user_attrs(self._id).get("floor")
        return stored and Floor(stored["rate"], tuple(stored["position"]))

    @floor.setter
    def floor(self, floor: Floor) -> None:
        self._study.set_user_attr("floor", vars(floor))

    @property
    def best(self) -> TrialRecord | None:
        return self._improvements[-1] if self._improvements else None

    @property
    def done(self) -> bool:
        return self.finished >= self.wanted

    def records(self) -> list[TrialRecord]:
        return [self._record(trial) for trial in self._trials() if trial.state.is_finished()]

    def resume(self) -> list[TrialRecord]:
        """Learn the stored trials, and return them. The guided sampler needs `floor` set first."""
        if self.config.search.sampler == "guided" and self.floor:
            self._guide = Guide(self.problem, self.floor, self.config.certifier.tol)
        records = self.records()
        for record in records:
            self._learn(record)
        return records

    def can_ask(self) -> bool:
        """False while a batch is out, and while a neighbour has yet to catch up."""
        behind = (n for n in self._neighbours_now() if n.finished < min(self.finished, n.wanted))
        return not (self.done or self._asked or any(behind))

    def ask(self) -> list[Candidate]:
        """The next batch. Trials that an interruption left running come first, as they were."""
        settings, first = self.config.search, self.finished
        end = min(self._batch_index(first) * settings.batch + 1, self.wanted)
        rng = np.random.default_rng([*self._seed, first])
        plan = self._plan(range(first, end), rng)
        if plan:
            self._study.sampler = PlannedSampler(self.problem, plan)
        else:
            self._study.sampler = optuna_sampler(settings.sampler, int(rng.integers(2**31)))
        to_beat = self.best.outcome.rho if self.best and settings.prune else None
        for number in range(first, end):
            if number < self._created:
                known = self._storage.get_trial_id_from_study_id_trial_number(self._id, number)
                trial = optuna.Trial(self._study, known)
            else:
                trial, self._created = self._study.ask(), number + 1
            searched = {
                name: trial.suggest_float(name, d.low, d.high, log=d.log)
                for name, d in distributions(self.problem).items()
            }
            parameters = self.problem.complete(searched)
            candidate = Candidate(self.problem, parameters, to_beat, self.config.certifier)
            self._asked.append((trial, candidate, plan[number][1] if plan else settings.sampler))
        return [candidate for _, candidate, _ in self._asked]

    def tell(self, outcomes: Sequence[Outcome]) -> list[TrialRecord]:
        asked, self._asked, records = self._asked, [], []
        for (trial, candidate, origin), outcome in zip(asked, outcomes, strict=True):
            record = TrialRecord(trial.number, candidate.parameters, outcome, origin, time.time())
            stored = {**vars(outcome), "origin": origin, "finished_at": record.finished_at}
            trial.set_user_attr("outcome", stored)
            if outcome.status == "failed":
                self._study.tell(trial, state=TrialState.FAIL)
            elif outcome.status == "pruned" and outcome.lower_bound is not None:
                trial.report(outcome.lower_bound, step=0)  # samplers rank it by this
                self._study.tell(trial, state=TrialState.PRUNED)
            else:
                self._study.tell(trial, math.inf if outcome.rho is None else outcome.rho)
            self._learn(record)
            records.append(record)
        return records

    def _plan(self, numbers: range, rng: np.random.Generator) -> dict[int, Proposal]:
        """Empty if one of Optuna's own samplers is to choose."""
        if self._guide and numbers.start == 0:
            return {0: (np.array(self._guide.floor.position), "floor")}
        if self._guide:
            offers = [
                neighbour.best_position(numbers.start) for neighbour in self._neighbours_now()
            ]
            proposals = self._guide.proposals(
                self._batch_index(numbers.start), [at for at in offers if at is not None], rng
            )
        elif self.config.search.sampler == "grid" and self.problem.family.ranges:
            proposals = self._grid = self._grid or self._untried_grid()
        else:
            return {}
        return dict(zip(numbers, proposals, strict=False))

    def _untried_grid(self) -> Iterator[Proposal]:
        tried = {tuple(record.parameters.values()) for record in self.records()}
        for position in grid_positions(len(self.problem.family.ranges), self.wanted, self._seed[0]):
            values = tuple(self.problem.parameters_at(position.tolist()).values())
            if values not in tried:
                tried.add(values)
                yield position, "grid"

    def best_position(self, before: int) -> Floats | None:
        """Where the best of the first `before` trials lies in the unit cube."""
        earlier = [record for record in self._improvements if record.number < before]
        return np.array(self.problem.position_of(earlier[-1].parameters)) if earlier else None

    def _batch_index(self, number: int) -> int:
        """The first trial is a batch by itself: it gives the others a rate to be pruned by."""
        return math.ceil(number / self.config.search.batch)

    def _neighbours_now(self) -> list["Study"]:
        due = self._guide and self._batch_index(self.finished) in _NEIGHBOUR_BATCHES
        return self.neighbours if due else []

    def _learn(self, record: TrialRecord) -> None:
        self.finished += 1
        rho, best = record.outcome.rho, self.best.outcome.rho if self.best else None
        if rho is not None and (best is None or rho < best):
            self._improvements.append(record)
        if self._guide:
            self._guide.learn(record, self._batch_index(record.number))

    def _trials(self) -> list[FrozenTrial]:
        return self._storage.get_all_trials(self._id, deepcopy=False)

    def _record(self, trial: FrozenTrial) -> TrialRecord:
        stored = dict(trial.user_attrs["outcome"])
        origin, finished_at = stored.pop("origin"), stored.pop("finished_at")
        parameters = self.problem.complete(trial.params)
        return TrialRecord(trial.number, parameters, Outcome(**stored), origin, finished_at)

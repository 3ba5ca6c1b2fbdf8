"""The driver's loop: every study's batches go to the workers, and every result to the journal."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from certifier import WorkError
from search.settings.config import Config
from search.rates.objective import Outcome, TrialRecord, evaluate
from search.rates.floor import find_floor
from search.studies.journal import Journal
from search.cluster.pool import Failure, Pool
from search.studies.study import Study

OnTrials = Callable[[Study, Sequence[TrialRecord]], None]


def open_studies(config: Config, journal: Journal) -> list[Study]:
    studies = [Study(problem, config, journal.storage) for problem in config.problems()]
    for lower, upper in pairwise(studies):
        if lower.problem.kappa < upper.problem.kappa:  # else a new family starts here
            lower.neighbours.append(upper)
            upper.neighbours.append(lower)
    return studies


def run_studies(
    studies: Sequence[Study], journal: Journal, pool: Pool, on_trials: OnTrials
) -> None:
    """Finish the studies. `on_trials` hears of each trial, stored ones too, once it is on disk."""
    settings = studies[0].config.search
    bare = [study for study in studies if settings.sampler == "guided" and study.floor is None]
    floors = pool.map(partial(find_floor, seed=settings.seed), [study.problem for study in bare])
    for study, floor in zip(bare, floors, strict=True):
        study.floor = floor
    journal.commit()
    for study in studies:
        on_trials(study, study.resume())

    ready, batches = deque(studies), dict[Study, list[Outcome | Failure | None]]()
    anything_worked = any(study.finished for study in studies)
    while ready or batches:
        while ready and pool.hungry:
            if (study := ready.popleft()).can_ask():
                candidates = study.ask()
                batches[study] = [None] * len(candidates)
                for slot, candidate in enumerate(candidates):
                    pool.submit((study, slot), evaluate, candidate)
        told = []
        for (study, slot), result in pool.collect() if batches else ():
            if isinstance(result, Failure) and not anything_worked:
                raise WorkError(f"the workers cannot run trials: {result.reason}")
            anything_worked, batches[study][slot] = True, result
            if None not in batches[study]:
                outcomes = [
                    r if isinstance(r, Outcome) else Outcome("failed") for r in batches.pop(study)
                ]
                told.append((study, study.tell(outcomes)))
                ready.extend(each for each in (study, *study.neighbours) if each.can_ask())
        journal.commit()
        for study, records in told:
            on_trials(study, records)

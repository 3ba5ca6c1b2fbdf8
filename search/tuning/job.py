"""What every kind of tuning shares: its folder, its workers, its progress bar and its log."""

import hashlib
import json
import tempfile
import textwrap
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from certifier.support.limits import whole_number
from search.settings.machines import Machines, TrackingMode
from search.siblings import tracking
from search.studies.journal import Journal
from search.studies.loop import RunningStudy, run_studies
from search.studies.plan import PROPOSER, StudyPlan
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session, start_session

MAX_TRIALS = 5_000

# What MLflow is told of a trial: its parameters, its metrics, and one of tracking's statuses.
Describe = Callable[[FrozenTrial], tuple[Mapping[str, Any], Mapping[str, float | None], str]]


@dataclass(frozen=True)
class Job:
    """One tuning in progress. Write results to `path`; `out` is None if it will be deleted."""

    path: Path
    out: Path | None
    session: Session
    journal: Journal
    kappa: float | None

    def run(self, plan: StudyPlan, describe: Describe, label: str = "Tuning") -> list[FrozenTrial]:
        """Run a study to its end, or resume it, and return all its trials. Call it once a study."""
        with progress_bar(label, plan.trials, "trials") as bar:

            def on_trials(study: RunningStudy, trials: Sequence[FrozenTrial]) -> None:
                logged = [_logged(trial, describe) for trial in trials]
                self.session.tracker.log_trials(self._logged_as(plan.name), logged)
                bar.update(sum(trial.number < plan.trials for trial in trials))

            return run_studies([plan], self.journal, self.session.pool, on_trials)[0].trials

    def finish(
        self,
        study: str,
        parameters: Mapping[str, Any],
        metrics: Mapping[str, float | None],
        files: Sequence[str] = (),
        summary: str = "",
    ) -> None:
        """Log a study's best point; for the answer, also its text and its files in `path`."""
        tracker, text = self.session.tracker, textwrap.indent(summary, "    ")
        tracker.finish_study(self._logged_as(study), parameters, metrics)
        if files or summary:
            tracker.log_results([self.path / name for name in files], text)

    def _logged_as(self, study: str) -> tracking.Study:
        return tracking.Study(study, study, self.kappa)


@contextmanager
def start_job(
    name: str,
    config: Mapping[str, Any],
    *,
    trials: int,
    seed: int,
    out: str | PathLike[str] | None,
    machines: Machines,
    kappa: float | None = None,
    notes: Sequence[str | None] = (),
    shared_bytes: int = 0,
    tracking_mode: TrackingMode = "auto",
) -> Iterator[Job]:
    """Claim the folder, show the notes, and start the workers and the log.

    `config` is all that decides the trials but their number and the seed, as JSON values. A folder
    is resumed only with the same, and `{run}` in `out` stands for its hash. Without `out`, the
    folder is temporary. `shared_bytes` is the size of what will be given to `pool.share`.
    """
    trials, seed = checked_effort(trials, seed)
    text = json.dumps({**config, "seed": seed}, default=float)
    run = hashlib.sha256(text.encode()).hexdigest()[:8]
    kept = None if out is None else Path(str(out).replace("{run}", run))
    with ExitStack() as stack:
        path = kept or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stored = {**json.loads(text), "trials": trials}
        claim = claim_folder(path, "search.tune", stored, seed, ["trials"])
        folder = stack.enter_context(claim)
        journal = Journal(path / "optuna.log")
        for note in filter(None, notes):
            say(note)
        with start_session(
            folder, name, machines, tracking_mode=tracking_mode, shared_bytes=shared_bytes
        ) as session:
            yield Job(path, kept, session, journal, kappa)


def checked_effort(trials: object, seed: object) -> tuple[int, int]:
    """The number of trials and the seed, as plain integers within their limits."""
    return whole_number("trials", trials, 1, MAX_TRIALS), whole_number("seed", seed, 0, 2**32 - 1)


def fingerprint(*arrays: Any) -> str:
    """A short hash of dense arrays, by which a folder knows its data."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode())
        digest.update(np.asfortranarray(array).T.data)
    return digest.hexdigest()[:16]


def cmaes_around(
    points: Sequence[Mapping[str, Any]], space: Mapping[str, Any], seed: int, batch: int
) -> optuna.samplers.BaseSampler:
    """Optuna's CMA-ES, started around these points, with one generation in each batch."""
    # It starts on the best tenth of its source, so each point comes with nine worse copies.
    source = [
        optuna.trial.create_trial(params=dict(point), distributions=dict(space), value=rank)
        for point in points
        for rank in range(10)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return optuna.samplers.CmaEsSampler(
            source_trials=source,
            seed=seed,
            popsize=batch,
            consider_pruned_trials=True,
            warn_independent_sampling=False,
        )


def _logged(trial: FrozenTrial, describe: Describe) -> tracking.Trial:
    finished_at = trial.datetime_complete.timestamp() if trial.datetime_complete else time.time()
    proposer = trial.user_attrs.get(PROPOSER)
    return tracking.Trial(trial.number, *describe(trial), finished_at, proposer)

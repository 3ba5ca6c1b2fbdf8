"""The one way in which every tuning runs: claim a folder, search, measure, prove, save and log."""

import hashlib
import inspect
import json
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, TypeVar

import numpy as np
from optuna.trial import FrozenTrial

from certifier.support.files import write_atomically
from certifier.support.limits import whole_number
from search.plotting import style
from search.settings.machines import Machines
from search.studies.journal import Journal
from search.studies.loop import run_studies
from search.tuning import log
from search.tuning.result import TuningResult
from search.tuning.stage import Stage, TrialRecord
from search.tuning.storage import ALL_CERTIFICATES, RESULT
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session, start_session

MAX_TRIALS = 5_000

Best = TypeVar("Best")
Result = TypeVar("Result", bound=TuningResult)
Function = TypeVar("Function", bound=Callable[..., Any])


class Options:
    """What every tuning takes.

    seed : int
        Decides the held-out instances and the trials. The same seed gives the same answer.
    out : path, optional
        The folder for the results, the trials and their MLflow store. Calling again with the same
        folder resumes, or adds trials. `{run}` in it stands for a hash of the data and the
        settings. Without it, no file is kept.
    workers : int, optional
        The number of Ray workers; by default one for each CPU. With 0, everything runs in this
        process, without Ray, and gives the same answer.
    ray_address : str, optional
        A Ray cluster to join. By default the Ray that your program has started is used, or else
        a local one is started and stopped again.
    tracking_uri : str, optional
        The MLflow store to log to; by default SQLite in `out`.
    """

    def __init__(
        self, trials: int, seed: int, out: str | PathLike[str] | None, machines: Machines
    ) -> None:
        self.trials = whole_number("trials", trials, 1, MAX_TRIALS)
        self.seed = whole_number("seed", seed, 0, 2**32 - 1)
        self.out, self.machines = out, machines


def explains_options(function: Function) -> Function:
    """Ends the function's docstring with the keywords that every tuning takes."""
    shared = inspect.cleandoc(Options.__doc__ or "").partition("\n\n")[2]
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n{shared}"
    return function


@dataclass(frozen=True)
class Job:
    """A search in progress. `history` has the trials of the stages that have run."""

    out: Path | None
    session: Session
    journal: Journal
    kappa: float | None
    history: list[TrialRecord] = field(default_factory=list)

    def run(self, stage: Stage) -> list[TrialRecord]:
        """Run a stage to its end, or resume it, and return all its trials."""
        tried: list[TrialRecord] = []
        with progress_bar(stage.label, stage.trials, "trials") as bar:

            def on_trials(_: object, trials: Sequence[FrozenTrial]) -> None:
                for trial in trials:
                    tried.append(stage.read(trial))
                    log.add_trial(self.session.tracker, self.kappa, tried[-1], trial)
                bar.update(sum(trial.number < stage.trials for trial in trials))

            run_studies([stage], self.journal, self.session.pool, on_trials)
        tried.sort(key=lambda trial: trial.number)
        self.history.extend(tried)
        log.add_best(self.session.tracker, self.kappa, tried)
        return tried


class Tuner(ABC, Generic[Best, Result]):
    """All that differs between the kinds of problem. `run` takes its steps in turn."""

    options: Options
    title: str  # in MLflow
    config: Mapping[str, Any]  # what decides the trials; a folder resumes only with the same
    shared_bytes: int  # what will be given to `Pool.share`
    kappa: float | None = None
    notes: Sequence[str] = ()  # shown once the folder is accepted

    @abstractmethod
    def search(self, job: Job) -> Best:
        """Run the stages, without a look at the held-out instances."""

    @abstractmethod
    def assess(self, best: Best, job: Job) -> Result:
        """Measure the best point beside the baselines, and prove it anew: no journal is trusted."""

    def run(self) -> Result:
        options = self.options
        text = json.dumps({**self.config, "seed": options.seed}, default=float)
        run = hashlib.sha256(text.encode()).hexdigest()[:8]
        out = None if options.out is None else Path(str(options.out).replace("{run}", run))
        config = {**json.loads(text), "trials": options.trials}
        with ExitStack() as stack:
            path = out or Path(stack.enter_context(TemporaryDirectory()))
            claim = claim_folder(path, "search.tune", config, options.seed, ["trials"])
            folder, journal = stack.enter_context(claim), Journal(path / "optuna.log")
            for note in self.notes:
                say(note)
            is_kept = bool(out or options.machines.tracking_uri)
            starting = start_session(
                folder,
                self.title,
                options.machines,
                tracking_mode="runs",
                shared_bytes=self.shared_bytes,
                is_kept=is_kept,
            )
            session = stack.enter_context(starting)
            job = Job(out, session, journal, self.kappa)
            result = replace(self.assess(self.search(job), job), tried=job.history)
            session.release_workers()
            log.add_methods(session.tracker, self.kappa, result)
            files = save(result, path) if is_kept else []
            session.tracker.log_results(files, textwrap.indent(str(result), "    "))
        return result


def save(result: TuningResult, folder: Path) -> list[Path]:
    """Write the proofs, the figures and last tune.json, and return their paths."""
    for name in ALL_CERTIFICATES:  # an earlier run may have had others
        (folder / name).unlink(missing_ok=True)
    with style.plot_style():
        plots = result.plots.items()
        pictures = {n: style.save_figure(plot(result), folder / "figures", n) for n, plot in plots}
    proofs = {name: proof.to_json() for name, proof in result.certificates.items()}
    contents = {**proofs, **result.further_files(pictures), RESULT: result.to_json(Path()) + "\n"}
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return [folder / name for name in (*contents, "figures")]


def fingerprint(*arrays: Any) -> str:
    """A short hash of dense arrays, by which a folder knows its data."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode())
        digest.update(np.asfortranarray(array).T.data)
    return digest.hexdigest()[:16]

"""Run a tuning of any kind: claim its folder, search, measure, prove, save and log."""

import hashlib
import inspect
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from optuna.trial import FrozenTrial

from certifier.support.files import write_together
from certifier.support.limits import whole_number
from search.plotting import style
from search.settings.machines import Machines
from search.studies.journal import Journal
from search.studies.loop import run_studies
from search.tuning.measurement import Measurement
from search.tuning.mlflow_log import TuningLog
from search.tuning.report.legend import Legend
from search.tuning.result import TuningResult
from search.tuning.stage import Stage, TrialRecord
from search.tuning.storage import CERTIFICATE_PATTERNS, RESULT
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say
from search.workspace.session import Session, start_session

MAX_TRIALS = 5_000

Best = TypeVar("Best")
Result = TypeVar("Result", bound=TuningResult)
Function = TypeVar("Function", bound=Callable[..., Any])


class CommonOptions:
    """The options that every kind of tuning takes.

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
        self.out = out
        self.machines = machines


def explains_options(function: Function) -> Function:
    """Append the description of the shared options, such as `seed`, to a function's docstring."""
    _, _, shared = inspect.cleandoc(CommonOptions.__doc__ or "").partition("\n\n")
    own = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = f"{own}\n{shared}"
    return function


@dataclass(frozen=True)
class Job:
    """A search in progress. `history` has the trials of the stages that have run."""

    out: Path | None
    session: Session
    journal: Journal
    log: TuningLog
    history: list[TrialRecord] = field(default_factory=list)

    def run(self, stage: Stage) -> list[TrialRecord]:
        """Run a stage to its end, or resume it, and return all its trials."""
        records: list[TrialRecord] = []
        with progress_bar(stage.label, stage.trials, "trials") as bar:

            def on_trials(_: object, trials: Sequence[FrozenTrial]) -> None:
                for trial in trials:
                    record = stage.read(trial)
                    records.append(record)
                    self.log.add_trial(stage, record, trial)
                bar.update(sum(trial.number < stage.trials for trial in trials))

            run_studies([stage], self.journal, self.session.pool, on_trials)
        records.sort(key=lambda record: record.number)
        self.history.extend(records)
        self.log.end_stage(stage, records)
        return records


class Tuner(ABC, Generic[Best, Result]):
    """The base of each kind of tuning. A subclass has `search` and `assess`; `run` calls both."""

    options: CommonOptions
    title: str  # in MLflow
    legend: ClassVar[Legend]  # likewise
    config: Mapping[str, Any]  # what decides the trials; a folder resumes only with the same
    default_trials: int
    shared_bytes: int  # the size of the data that the workers will share
    kappa: float | None = None
    notes: Sequence[str] = ()  # shown once the folder is accepted

    @abstractmethod
    def search(self, job: Job) -> Best:
        """Run the studies and return the best point, without looking at the held-out instances."""

    @abstractmethod
    def assess(self, best: Best, job: Job) -> Result:
        """Measure the best point and the baselines on the held-out instances, and prove it.

        The proof is made again here, since a stored trial could have been edited.
        """

    def derived_parameters(self, measured: Measurement) -> dict[str, float]:
        """Return numbers that stand in MLflow for a method's parameters that are lists."""
        return {}

    def run(self) -> Result:
        """Search, assess, and save and log the result. An existing folder is resumed."""
        options = self.options
        config_json = json.dumps({**self.config, "seed": options.seed}, default=float)
        config = {**json.loads(config_json), "trials": options.trials}
        out = _output_folder(options.out, config_json)
        is_kept = bool(out or options.machines.tracking_uri)
        with ExitStack() as stack:
            path = out or Path(stack.enter_context(TemporaryDirectory()))
            folder = stack.enter_context(
                claim_folder(path, "search.tune", config, options.seed, ["trials"])
            )
            journal = Journal(path / "optuna.log")
            for note in self.notes:
                say(note)
            session = stack.enter_context(
                start_session(
                    folder,
                    self.title,
                    options.machines,
                    tracking_mode="runs",
                    shared_bytes=self.shared_bytes,
                    is_kept=is_kept,
                    kind="tuning",
                )
            )
            log = TuningLog(session.tracker, self.kappa, self.legend)
            job = Job(out, session, journal, log)
            best = self.search(job)
            result = replace(self.assess(best, job), tried=job.history)
            if 2 * options.trials < self.default_trials:
                result = replace(result, usual_trials=self.default_trials)
            session.release_workers()
            files = save(result, path) if is_kept else []
            log.add_methods(result, self.derived_parameters)
            log.add_results(result, files)
        return result


def _output_folder(out: str | PathLike[str] | None, config_json: str) -> Path | None:
    """Return the user's folder, with `{run}` replaced by a hash of the configuration."""
    if out is None:
        return None
    run = hashlib.sha256(config_json.encode()).hexdigest()[:8]
    return Path(str(out).replace("{run}", run))


def save(result: TuningResult, folder: Path) -> list[Path]:
    """Write the figures, the proofs and, last of all, tune.json. Return their paths.

    The files of an earlier run stay as they are until all the new ones are on the disk.
    """
    pictures = {}
    figures: dict[Path, bytes] = {}
    with style.plot_style():
        for name, plot in result.plots.items():
            png, pdf = style.rendered(plot(result))
            pictures[name] = png
            figures |= style.figure_files(folder / "figures", name, png, pdf)
    contents: dict[str, str | bytes] = {
        name: certificate.to_json() for name, certificate in result.certificates.items()
    }
    contents |= result.further_files(pictures)
    contents[RESULT] = result.to_json(Path()) + "\n"
    write_together(
        {**figures, **{folder / name: content for name, content in contents.items()}},
        stale=[path for pattern in CERTIFICATE_PATTERNS for path in folder.glob(pattern)],
    )
    return [folder / name for name in (*contents, "figures")]


def hash_arrays(*arrays: Any) -> str:
    """Return a short hash of dense arrays. A folder stores it, to resume only on the same data."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode())
        digest.update(np.asfortranarray(array).T.data)
    return digest.hexdigest()[:16]

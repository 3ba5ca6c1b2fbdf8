"""The records that are logged to MLflow: a job (sweep), its searches (studies) and their trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Mode = Literal["runs", "steps"]  # whether each trial is an MLflow run, or a step of some metrics
JobKind = Literal[
    "sweep", "tuning"
]  # searches over a range of κ, or stages that lead to one answer
Value = float | int | str  # of a parameter

# A status is stored as its position here when trials are metric steps: only ever append.
STATUSES = ("converges", "diverges", "unknown", "pruned", "failed", "completed")


@dataclass(frozen=True)
class Study:
    """One search for the best parameters of an algorithm, as the log names it.

    `family` names the algorithm and the parameters that are searched. `kappa` is the condition
    number κ of the problems, or None if it is not known. `swept` has the parameters that are fixed
    in this search, and vary from one search to the next. `description` is Markdown for its page.

    With `is_method`, it is no search and has no trials, but a set of parameters that was measured.
    """

    key: str  # unique in the sweep
    family: str
    kappa: float | None = None
    swept: Mapping[str, float] = field(default_factory=dict)
    description: str = ""
    is_method: bool = False


@dataclass(frozen=True)
class Trial:
    """One finished evaluation of a set of parameters in a search.

    Metrics that are None or not finite are left out of the log. `status` is "converges",
    "diverges", "unknown", "pruned", "failed" or "completed". The last is for a trial that ran to
    its end and has no convergence rate to judge.
    """

    number: int  # counts from 0 within the study
    parameters: Mapping[str, Value]
    metrics: Mapping[str, float | None]
    status: str
    finished_at: float  # Unix seconds
    proposer: str | None = None  # the class of its sampler, or "warm start"

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise ValueError(f"unknown status {self.status!r} (known: {', '.join(STATUSES)})")
        if self.number < 0:
            raise ValueError(f"a trial's number cannot be negative, got {self.number}")


TrialBatch = Sequence[tuple[Study, Sequence[Trial]]]


@dataclass(frozen=True)
class SweepRecord:
    """The job that is being logged: its output folder, identity, settings and mode of logging."""

    folder: Path
    id: str
    name: str
    settings: Mapping[str, object]
    mode: Mode
    kind: JobKind = "sweep"


@dataclass(frozen=True)
class Best:
    """The best point that a study found, with its metrics."""

    study: Study
    parameters: Mapping[str, Value]
    metrics: Mapping[str, float | None]
    ended: str | None = None  # why the study ended
    recommended: bool | None = None
    origin: tuple[str, int] | None = None  # the study and the number of the trial that found it


@dataclass(frozen=True)
class Results:
    """The files and the Markdown description to attach to the MLflow run of a whole job."""

    files: tuple[Path, ...]  # relative to the output folder
    description: str

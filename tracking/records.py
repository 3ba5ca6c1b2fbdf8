"""What the caller hands over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Mode = Literal["runs", "steps"]
Value = float | int | str  # of a parameter

# A status is stored as its position here when trials are metric steps: only ever append.
STATUSES = ("converges", "diverges", "unknown", "pruned", "failed", "completed")


@dataclass(frozen=True)
class Study:
    """One search: a family at one κ, and at one value of each swept parameter.

    A search on problems whose κ is not known has none.
    """

    key: str  # unique in the sweep
    family: str
    kappa: float | None = None
    swept: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """A finished trial. Metrics that are None or not finite are left out of the log.

    The status "completed" is for a trial that ran to its end and has no rate to judge.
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


Batch = Sequence[tuple[Study, Sequence[Trial]]]


@dataclass(frozen=True)
class SweepRecord:
    folder: Path
    id: str
    name: str
    settings: Mapping[str, object]
    mode: Mode


@dataclass(frozen=True)
class Best:
    study: Study
    parameters: Mapping[str, Value]
    metrics: Mapping[str, float | None]
    ended: str | None = None
    recommended: bool | None = None
    origin: tuple[str, int] | None = None  # the study and the number of the trial that found it


@dataclass(frozen=True)
class Results:
    files: tuple[Path, ...]  # relative to the output folder
    description: str

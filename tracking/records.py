"""What the caller hands over."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Mode = Literal["runs", "steps"]

# A status is stored as its position here when trials are metric steps: only ever append.
STATUSES = ("converges", "diverges", "unknown", "pruned", "failed")


@dataclass(frozen=True)
class Study:
    """One search: a family at one κ, and at one value of each swept parameter."""

    key: str  # unique in the sweep
    family: str
    kappa: float
    swept: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """A finished trial. Metrics that are None or not finite are left out of the log."""

    number: int  # counts from 0 within the study
    parameters: Mapping[str, float]
    metrics: Mapping[str, float | None]
    status: str
    finished_at: float  # Unix seconds

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise ValueError(f"unknown status {self.status!r} (known: {', '.join(STATUSES)})")
        if self.number < 0:
            raise ValueError(f"a trial's number cannot be negative, got {self.number}")


@dataclass(frozen=True)
class Sweep:
    folder: Path
    id: str
    name: str
    settings: Mapping[str, object]
    mode: Mode


@dataclass(frozen=True)
class Best:
    study: Study
    parameters: Mapping[str, float]
    metrics: Mapping[str, float | None]


@dataclass(frozen=True)
class Results:
    files: tuple[Path, ...]  # relative to the output folder
    description: str

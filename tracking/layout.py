"""How sweeps, studies and trials are spelt in MLflow: names, tags, parameters and metrics."""

import json
import math
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral
from typing import NamedTuple

from .records import STATUSES, Best, Study, SweepRecord, Trial, Value
from .uris import MASK, SECRET_NAME, redact

FORMAT = "1"
SWEEPS = "admm-tune sweeps"
TRIALS = "admm-tune trials"
NOTE = "mlflow.note.content"
PARENT = "mlflow.parentRunId"
RECOMMENDED = "recommended"
STEP_STATUS = "trial/status"  # every trial that is stored as a step has this metric
MAX_TAG_LENGTH = 5000  # what every MLflow backend stores


class Point(NamedTuple):
    """One value of a metric."""

    key: str
    value: float
    timestamp: int
    step: int


@dataclass(slots=True)
class RunData:
    name: str
    start_time: int
    tags: dict[str, str]
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    end_time: int | None = None
    status: str = "RUNNING"


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def now() -> int:
    return milliseconds(time.time())


def artifact_folder(experiment_name: str) -> str:
    return experiment_name.split()[-1]


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """The name in the characters that MLflow allows in a key."""
    return re.sub(r"[^\w.\- ]|^\.", "_", name)[:200] or "_"


def text(value: str, limit: int = MAX_TAG_LENGTH) -> str:
    """The value as a database takes it: short enough, and free of undecodable path bytes."""
    value = value.encode(errors="backslashreplace").decode()
    return value if len(value) <= limit else value[: limit - 1] + "…"


def finite(values: Mapping[str, Value | None], prefix: str = "") -> dict[str, float]:
    """The values that can be metrics. MLflow would store an infinite one as 1.8e308."""
    return {
        prefix + key(name): float(value)
        for name, value in values.items()
        if value is not None and not isinstance(value, str) and math.isfinite(value)
    }


def words(values: Mapping[str, Value | None], prefix: str = "") -> dict[str, str]:
    """The values that are text."""
    return {
        prefix + key(name): text(value) for name, value in values.items() if isinstance(value, str)
    }


def equals(tag: str, value: str) -> str:
    """A search filter. Its syntax has no escapes, so a wildcard stands in for a quote."""
    name = tag if tag.isidentifier() and tag.isascii() else f"`{tag}`"
    if re.search(r"['\\]", value):
        return "tags.{} LIKE '{}'".format(name, re.sub(r"['\\]", "_", value))
    return f"tags.{name} = '{value}'"


def setting_tags(settings: Mapping[str, object], prefix: str = "setting.") -> dict[str, str]:
    """Settings are tags, not parameters: extending a sweep changes them, and parameters cannot."""
    return {key(name): text(redact(value)) for name, value in _flattened(settings, prefix)}


def _flattened(settings: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if re.search(SECRET_NAME, str(name), re.IGNORECASE):
            yield f"{prefix}{name}", MASK
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple):
            yield f"{prefix}{name}", json.dumps(value, default=str, ensure_ascii=False)
        else:
            yield f"{prefix}{name}", str(value)


def sweep_run(sweep: SweepRecord, now: int) -> RunData:
    tags = {"sweep": sweep.id, "kind": "sweep", "format": FORMAT}
    return RunData(text(redact(sweep.name), 250), now, tags)


def coordinates(study: Study) -> dict[str, str]:
    """The tags that a person filters by."""
    swept = {f"swept.{key(name)}": f"{value:.6g}" for name, value in study.swept.items()}
    kappa = {} if study.kappa is None else {"kappa": f"{study.kappa:.6g}"}
    return {"family": study.family, **kappa, **swept}


def study_name(study: Study) -> str:
    swept = "".join(f" {name}={value:.4g}" for name, value in study.swept.items())
    kappa = "" if study.kappa is None else f" κ={study.kappa:.6g}"
    return text(f"{study.family}{kappa}{swept}", 230)


def study_run(sweep: SweepRecord, study: Study, now: int) -> RunData:
    tags = {"sweep": sweep.id, "kind": "study", "study": study.key}
    return RunData(study_name(study), now, tags | coordinates(study))


def study_params(study: Study) -> dict[str, str]:
    place = dict(study.swept) | ({} if study.kappa is None else {"kappa": study.kappa})
    return {key(name): repr(float(value)) for name, value in place.items()} | {
        "family": study.family
    }


def best_metrics(best: Best) -> dict[str, float]:
    """The best parameters are metrics, since a longer search may improve on them."""
    kappa = best.study.kappa
    place = {"kappa": kappa, "log10_kappa": math.log10(kappa) if kappa else None}
    return finite(place) | finite(best.metrics) | finite(best.parameters, "best_")


def best_tags(best: Best) -> dict[str, str]:
    tags = words({"ended": best.ended}) | words(best.parameters, "best_")
    if best.recommended is not None:
        tags[RECOMMENDED] = str(best.recommended).lower()
    if best.origin:
        tags["origin"] = text("{} #{}".format(*best.origin))
    return tags


def trial_runs(sweep: SweepRecord, study: Study, trials: Iterable[Trial]) -> Iterator[RunData]:
    name, shared = study_name(study), {"sweep": sweep.id, "study": study.key, **coordinates(study)}
    for trial in trials:
        metrics, end = finite(trial.metrics), milliseconds(trial.finished_at)
        tags = {**shared, "trial": str(trial.number), "status": trial.status}
        if trial.proposer:
            tags["proposer"] = text(trial.proposer)
        yield RunData(
            name=f"{name} #{trial.number}",
            start_time=end - milliseconds(metrics.get("seconds", 0)),
            tags=tags,
            params={key(name): _param(value) for name, value in trial.parameters.items()},
            metrics=metrics,
            end_time=end,
            status="FAILED" if trial.status == "failed" else "FINISHED",
        )


def trial_steps(trial: Trial) -> list[Point]:
    values = finite(trial.metrics, "trial/") | finite(trial.parameters, "trial_parameter/")
    # A metric cannot hold text, so each word has a metric of its own.
    named = words(trial.parameters, "trial_parameter/") | words({"trial_proposer": trial.proposer})
    values |= {f"{name}/{key(word)}"[:250]: 1.0 for name, word in named.items()}
    values[STEP_STATUS] = STATUSES.index(trial.status)
    end = milliseconds(trial.finished_at)
    return [Point(name, value, end, int(trial.number)) for name, value in values.items()]


def _param(value: Value) -> str:
    if isinstance(value, float) or not isinstance(value, str | Integral):
        return repr(float(value))
    return text(str(value))

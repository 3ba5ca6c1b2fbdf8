"""Convert searches and their trials to MLflow's run names, tags, parameters and metrics."""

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
from .redaction import MASK, SECRET_NAME, redact

FORMAT = "1"
SWEEPS_EXPERIMENT = "admm-tune sweeps"
TRIALS_EXPERIMENT = "admm-tune trials"

DESCRIPTION_TAG = "mlflow.note.content"
PARENT_TAG = "mlflow.parentRunId"
RECOMMENDED_TAG = "recommended"
SOURCE = "source"  # that tag's value on a trial whose parameters were changed for the answer
ORIGIN_TAG = "origin"
ROLE_TAG = "role"  # of a study's run: one of the next two
SEARCH_ROLE = "search"
METHOD_ROLE = "method"
STAGE_METRIC = "stage"  # a study's place in a tuning, by which their table is sorted
STEP_STATUS_METRIC = "trial/status"  # every trial that is stored as a step has this metric
BEST_PREFIX = "best_"  # before the name of a parameter of a study's best point
# Before the name of a trial's parameter as a metric. MLflow sorts its own parameters as text.
PARAMETER_PREFIX = "param_"

MAX_TAG_LENGTH = 5000  # what every MLflow backend stores
_MAX_KEY_LENGTH = 250
_MAX_RUN_NAME_LENGTH = 250
_MAX_BARE_KEY_LENGTH = 200  # leaves room for a prefix
_MAX_STUDY_NAME_LENGTH = 230  # leaves room for a trial's number


class MetricPoint(NamedTuple):
    """One value of an MLflow metric, with the fields of MLflow's `Metric` in their order."""

    key: str
    value: float
    timestamp: int
    step: int


@dataclass(slots=True)
class RunData:
    """An MLflow run that is yet to be stored. Times are Unix milliseconds."""

    name: str
    start_time: int
    tags: dict[str, str]
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    end_time: int | None = None
    status: str = "RUNNING"


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def now_ms() -> int:
    return _milliseconds(time.time())


def artifact_folder(experiment_name: str) -> str:
    """Return the subfolder for an experiment's artifacts, which is the last word of its name."""
    return experiment_name.split()[-1]


@lru_cache(maxsize=1024)
def valid_key(name: str) -> str:
    """Return the name as an MLflow key: shortened, and with "_" for each forbidden character."""
    return re.sub(r"[^\w.\- ]|^\.", "_", name)[:_MAX_BARE_KEY_LENGTH] or "_"


def valid_text(value: str, max_length: int = MAX_TAG_LENGTH) -> str:
    """Return the text as a database accepts it: shortened, with undecodable path bytes escaped."""
    value = value.encode(errors="backslashreplace").decode()
    if len(value) <= max_length:
        return value
    return value[: max_length - 1] + "…"


def finite_numbers(values: Mapping[str, Value | None], prefix: str = "") -> dict[str, float]:
    """Return the values that are finite numbers, under prefixed MLflow keys.

    Only those can be metrics. MLflow would store infinity as 1.8e308.
    """
    return {
        prefix + valid_key(name): float(value)
        for name, value in values.items()
        if value is not None and not isinstance(value, str) and math.isfinite(value)
    }


def _text_values(values: Mapping[str, Value | None], prefix: str = "") -> dict[str, str]:
    """Return the values that are strings, under prefixed MLflow keys."""
    return {
        prefix + valid_key(name): valid_text(value)
        for name, value in values.items()
        if isinstance(value, str)
    }


def tag_filter(tag: str, value: str) -> str:
    """Return MLflow's search filter for the runs whose tag has this value.

    The syntax has no escapes, so a wildcard stands in for each quote or backslash. The filter may
    then match other runs too.
    """
    is_plain_name = tag.isidentifier() and tag.isascii()
    name = tag if is_plain_name else f"`{tag}`"
    pattern, wildcards = re.subn(r"['\\]", "_", value)
    if wildcards:
        return f"tags.{name} LIKE '{pattern}'"
    return f"tags.{name} = '{value}'"


def setting_tags(settings: Mapping[str, object]) -> dict[str, str]:
    """Return a job's nested settings as MLflow tags with dotted names, and secrets masked.

    They are tags because extending a job changes them, and MLflow's parameters cannot change.
    """
    flat = _flatten(settings, prefix="setting.")
    return {valid_key(name): valid_text(redact(value)) for name, value in flat}


def _flatten(settings: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if re.search(SECRET_NAME, str(name), re.IGNORECASE):
            yield f"{prefix}{name}", MASK
        elif isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple):
            yield f"{prefix}{name}", json.dumps(value, default=str, ensure_ascii=False)
        else:
            yield f"{prefix}{name}", str(value)


def sweep_run(sweep: SweepRecord, start_time: int) -> RunData:
    """Return the MLflow run of a sweep (a job of several searches), the parent of their runs."""
    name = valid_text(redact(sweep.name), _MAX_RUN_NAME_LENGTH)
    return RunData(name, start_time, tags={"sweep": sweep.id, "kind": "sweep", "format": FORMAT})


def study_tags(study: Study) -> dict[str, str]:
    """Return the MLflow tags by which a person finds one search.

    They are its family (the name of the algorithm with its search space), its condition number, and
    the values of the parameters that are fixed in it and vary between searches.
    """
    tags = {"family": study.family}
    if study.kappa is not None:
        tags["kappa"] = f"{study.kappa:.6g}"
    for name, value in study.swept.items():
        tags[f"swept.{valid_key(name)}"] = f"{value:.6g}"
    return tags


def _study_name(study: Study) -> str:
    name = f"{study.family}"
    if study.kappa is not None:
        name += f" κ={study.kappa:.6g}"
    for parameter, value in study.swept.items():
        name += f" {parameter}={value:.4g}"
    return valid_text(name, _MAX_STUDY_NAME_LENGTH)


def study_run(sweep: SweepRecord, study: Study, start_time: int) -> RunData:
    """Return the MLflow run that stands for one search (`study`) of a job (`sweep`)."""
    tags = {"sweep": sweep.id, "kind": "study", "study": study.key}
    return RunData(_study_name(study), start_time, tags | study_tags(study))


def role_of(study: Study) -> str:
    return METHOD_ROLE if study.is_method else SEARCH_ROLE


def study_params(study: Study) -> dict[str, str]:
    """Return what identifies one search as MLflow parameters: as `study_tags`, with all digits."""
    numbers = dict(study.swept)
    if study.kappa is not None:
        numbers["kappa"] = study.kappa
    params = {valid_key(name): repr(float(value)) for name, value in numbers.items()}
    params["family"] = study.family
    return params


def best_metrics(best: Best) -> dict[str, float]:
    """Return the MLflow metrics of a search's best point: condition number, results, parameters.

    The parameters are metrics because a longer search may improve on them, and MLflow's parameters
    cannot change.
    """
    kappa = best.study.kappa
    log10_kappa = math.log10(kappa) if kappa else None
    return (
        finite_numbers({"kappa": kappa, "log10_kappa": log10_kappa})
        | finite_numbers(best.metrics)
        | finite_numbers(best.parameters, BEST_PREFIX)
    )


def best_tags(best: Best) -> dict[str, str]:
    """Return the MLflow tags of a search's best point.

    They hold its parameters that are text, why the search ended, whether the point is recommended,
    and which trial found it.
    """
    tags = _text_values({"ended": best.ended}) | _text_values(best.parameters, BEST_PREFIX)
    if best.recommended is not None:
        tags[RECOMMENDED_TAG] = str(best.recommended).lower()
    if best.origin:
        study_key, number = best.origin
        tags[ORIGIN_TAG] = valid_text(f"{study_key} #{number}")
    return tags


def has_leftovers(best: Best, stored_keys: Iterable[str]) -> bool:
    """Return whether the keys of a run have a figure of an earlier point, which `best` lacks."""
    optional = {valid_key(name) for name in best.metrics} | {ORIGIN_TAG}
    current = best_metrics(best).keys() | best_tags(best).keys()
    return any(
        key not in current and (key in optional or key.startswith(BEST_PREFIX))
        for key in stored_keys
    )


def trial_runs(sweep: SweepRecord, study: Study, trials: Iterable[Trial]) -> Iterator[RunData]:
    """Yield a finished MLflow run for each of a study's trials."""
    study_name = _study_name(study)
    shared_tags = {"sweep": sweep.id, "study": study.key, **study_tags(study)}
    for trial in trials:
        metrics = finite_numbers(trial.parameters, PARAMETER_PREFIX) | finite_numbers(trial.metrics)
        end_time = _milliseconds(trial.finished_at)
        tags = {**shared_tags, "trial": str(trial.number), "status": trial.status}
        if trial.proposer:
            tags["proposer"] = valid_text(trial.proposer)
        yield RunData(
            name=f"{study_name} #{trial.number}",
            start_time=end_time - _milliseconds(metrics.get("seconds", 0)),
            tags=tags,
            params=as_params(trial.parameters),
            metrics=metrics,
            end_time=end_time,
            status="FAILED" if trial.status == "failed" else "FINISHED",
        )


def trial_points(trial: Trial) -> list[MetricPoint]:
    """Return a trial as values of MLflow metrics, at the step that is the trial's number."""
    values = finite_numbers(trial.metrics, "trial/")
    values |= finite_numbers(trial.parameters, "trial_parameter/")
    texts = _text_values(trial.parameters, "trial_parameter/")
    texts |= _text_values({"trial_proposer": trial.proposer})
    for name, text in texts.items():
        # A metric cannot hold text, so each text has a metric of its own.
        indicator = f"{name}/{valid_key(text)}"[:_MAX_KEY_LENGTH]
        values[indicator] = 1.0
    values[STEP_STATUS_METRIC] = STATUSES.index(trial.status)
    end_time = _milliseconds(trial.finished_at)
    return [MetricPoint(name, value, end_time, int(trial.number)) for name, value in values.items()]


def as_params(parameters: Mapping[str, Value]) -> dict[str, str]:
    """Return a point as MLflow's parameters, which are text."""
    return {valid_key(name): _param_text(value) for name, value in parameters.items()}


def _param_text(value: Value) -> str:
    if isinstance(value, float) or not isinstance(value, str | Integral):
        return repr(float(value))
    return valid_text(str(value))

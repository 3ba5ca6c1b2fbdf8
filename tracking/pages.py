"""What people read in MLflow's UI: descriptions, and the links between its pages."""

from dataclasses import dataclass

from tracking import layout
from tracking.records import Best, Mode, Study
from tracking.uris import redact


@dataclass(frozen=True)
class Links:
    sweep_id: str
    sweeps: str
    trials: str


def experiment_tags(name: str) -> dict[str, str]:
    return {"mlflow.experimentKind": "custom_model_development"}


def sweep_note(links: Links, description: str = "") -> str:
    return layout.text(redact(description))


def study_note(links: Links, study: Study, mode: Mode, best: Best | None = None) -> str:
    values = layout.best_metrics(best) if best else {}
    return layout.text("\n".join(f"- {name}: {value!r}" for name, value in values.items()))

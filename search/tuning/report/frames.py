"""Turn the trials and the measurements of a tuning into pandas DataFrames."""

from collections.abc import Mapping, Sequence

import pandas as pd

from search.tuning.measurement import Measurement
from search.tuning.stage import TrialRecord


def trials_frame(trials: Sequence[TrialRecord]) -> pd.DataFrame:
    """Return a row for each trial, with its study, number, status, metrics and parameters."""
    rows = [
        {"study": trial.study, "number": trial.number, "status": str(trial.status)}
        for trial in trials
    ]
    metrics = pd.DataFrame([trial.metrics for trial in trials], dtype=float)
    table = pd.DataFrame(rows).join(metrics)
    parameters = pd.DataFrame([trial.parameters for trial in trials])
    # A user's parameter may have the name of another column, such as "cost".
    unique_names = {name: f"{name}_parameter" for name in table}
    return table.join(parameters.rename(columns=unique_names))


def methods_frame(measurements: Mapping[str, Measurement], recommended: str) -> pd.DataFrame:
    """Return a row for each method, with its costs, its proven rate and its further figures."""
    rows = [
        {
            "mean": measured.mean,
            "worst": measured.worst,
            "failed": measured.failed,
            "rho": measured.rho,
            **measured.further,
        }
        for measured in measurements.values()
    ]
    table = pd.DataFrame(rows, pd.Index(measurements, name="method"), dtype=float)
    return table.astype({"failed": int}).assign(recommended=table.index == recommended)

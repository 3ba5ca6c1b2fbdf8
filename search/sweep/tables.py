"""Convert the results of a parameter sweep to pandas DataFrames."""

import io
from dataclasses import asdict

import pandas as pd

from search.report.findings import SearchResults
from search.sweep.best_points import best_csv, parameter_names


def best_table(search: SearchResults) -> pd.DataFrame:
    """Return the best parameters of each search of a sweep, exactly as pandas reads best.csv."""
    return pd.read_csv(io.StringIO(best_csv(search.best)))


def trial_table(search: SearchResults) -> pd.DataFrame:
    """Return a row for each trial of the sweep, with its parameters and its outcome."""
    names = parameter_names(search.best)
    rows = [
        {
            "family": point.problem.family.name,
            "kappa": point.problem.kappa,
            "number": record.number,
            **{name: record.parameters.get(name) for name in names},
            "rho": record.outcome.rho,
            "lower_bound": record.outcome.lower_bound,
            "status": record.outcome.status,
            "proposer": record.proposer,
            "seconds": record.outcome.seconds,
            "sdp_solves": record.outcome.solves,
        }
        for point in search.best
        for record in search.trials(point.problem)
    ]
    return pd.DataFrame(rows).astype({"rho": float, "lower_bound": float})


def baseline_table(search: SearchResults) -> pd.DataFrame:
    """Return a row for each known tuning and κ, with its proven rate."""
    return pd.DataFrame([asdict(baseline) for baseline in search.baselines])

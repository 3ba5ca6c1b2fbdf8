"""Addresses in MLflow's UI, and saved views: tables and charts that open ready to read."""

import json
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

VIEW_TAG = "mlflow.sharedViewState."  # a view is a tag of its experiment
CHARTS = "&compareRunsMode=CHART"  # after the address of a table, opens its charts
_LAYOUT = "workflowType=machine_learning"  # else the UI opens in its generative-AI layout


def run_page(experiment: str, run_id: str, tab: str = "") -> str:
    return f"#/experiments/{experiment}/runs/{run_id}{tab and '/'}{quote(tab)}?{_LAYOUT}"


def view_page(experiment: str, view: str) -> str:
    return f"#/experiments/{experiment}/runs?{_LAYOUT}&viewStateShareKey={view}"


def search_page(experiment: str, query: str) -> str:
    """Unlike a view, this cannot choose columns or charts."""
    order = "orderByKey=metrics.%60rho%60&orderByAsc=true"
    return f"#/experiments/{experiment}/runs?{_LAYOUT}&searchFilter={quote(query, '')}&{order}"


def column(kind: str, name: str) -> str:
    return f"{kind}.`{name}`"


def columns_of(view: str) -> list[str]:
    try:
        return list(json.loads(view)["selectedColumns"])
    except (ValueError, KeyError, TypeError):  # another tag, or saved over from the UI
        return []


def best_view(query: str, columns: Sequence[str]) -> str:
    """Studies by κ; the objective and each best parameter against log κ."""
    log_kappa = column("metrics", "log10_kappa")
    plotted = [
        _objective(columns),
        *(name for name in columns if name.startswith("metrics.`best_")),
    ]
    charts = [_scatter(log_kappa, name) for name in plotted]
    return _view(query, column("metrics", "kappa"), columns, "Best points against κ", charts)


def trials_view(query: str, columns: Sequence[str]) -> str:
    """Trials with the best first; the objective against each parameter."""
    objective = _objective(columns)
    # Most trials of a search for ρ are pruned and have none: their bounds are what shows the space.
    bound = column("metrics", "lower_bound")
    has_bounds = objective == column("metrics", "rho") and bound in columns
    heights = [bound, objective] if has_bounds else [objective]
    charts = [_scatter(x, y) for y in heights for x in columns if x.startswith("params.")]
    return _view(query, objective, columns, "Trials against each parameter", charts)


def _objective(columns: Sequence[str]) -> str:
    usual = [column("metrics", "iterations"), column("metrics", "rho")]
    metrics = [name for name in columns if name.startswith("metrics.")]
    return next(iter([name for name in usual if name in metrics] + metrics), usual[1])


def _scatter(x: str, y: str) -> dict[str, Any]:
    def axis(name: str) -> dict[str, str]:
        kind, _, key = name.partition(".")
        return {"type": "PARAM" if kind == "params" else "METRIC", "key": key.strip("`")}

    return {"type": "SCATTER", "xaxis": axis(x), "yaxis": axis(y)}


def _view(
    query: str, order: str, columns: Sequence[str], title: str, charts: Sequence[dict[str, Any]]
) -> str:
    parameters = [name for name in columns if name.startswith("params.") or "`best_" in name]
    tags = [name for name in columns if name.startswith("tags.")]
    state = {
        "searchFilter": query,
        "orderByKey": order,
        "orderByAsc": True,
        "selectedColumns": list(columns),
        "columnOrder": list(dict.fromkeys([_objective(columns), *parameters, *tags, *columns])),
        "columnWidths": dict.fromkeys(parameters, 180),  # a narrow cell hides the exponent
        "runsHiddenMode": "SHOW_ALL",  # else a chart shows the first ten runs
        "compareRunCharts": [
            {**chart, "uuid": f"chart{index}", "metricSectionId": "main"}
            for index, chart in enumerate(charts[:8])
        ],
        "compareRunSections": [{"uuid": "main", "name": title, "display": True, "columns": 2}],
        "isAccordionReordered": True,
    }
    return json.dumps(state, separators=(",", ":"))

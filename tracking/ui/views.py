"""Build saved views for MLflow's web UI: a table's filter, columns and order, with its charts.

A view is a JSON text. It names a column by its kind and its key, as in metrics.`rho`.
"""

import json
from collections.abc import Sequence
from typing import Any, Literal

from ..naming import BEST_PREFIX, PARAMETER_PREFIX, RECOMMENDED_TAG, STAGE_METRIC

ColumnKind = Literal["metrics", "params", "tags"]

VIEW_TAG_PREFIX = "mlflow.sharedViewState."  # a view is a tag of its experiment
_MAX_CHARTS = 8
_MAIN_RESULTS = 3
_MINOR_RESULTS = ("lower_bound", "seconds", "sdp_solves", "trials")
_PARAMETER_COLUMN_PIXELS = 180  # a narrow cell hides the exponent
_RESULT_COLUMN_PIXELS = 150
_NAME_COLUMN_PIXELS = 320
_CHECKBOXES = "0"  # the column that MLflow puts before the names
_NAME = "attributes.`Run Name`"
_MARK = f"tags.`{RECOMMENDED_TAG}`"


def column(kind: ColumnKind, key: str) -> str:
    return f"{kind}.`{key}`"


def _columns_of_kind(kind: ColumnKind, columns: Sequence[str]) -> list[str]:
    return [name for name in columns if name.startswith(f"{kind}.")]


def _is_parameter(name: str) -> bool:
    """Return whether a column holds a parameter of a trial or of a best point, in any form."""
    return name.startswith("params.") or f"`{BEST_PREFIX}" in name or f"`{PARAMETER_PREFIX}" in name


def _results(columns: Sequence[str]) -> list[str]:
    """Return the columns of the metrics that were measured, and are no parameters."""
    return [name for name in _columns_of_kind("metrics", columns) if not _is_parameter(name)]


def _main_results(columns: Sequence[str]) -> list[str]:
    """Return the few results that stand before the parameters."""
    minor = [column("metrics", name) for name in _MINOR_RESULTS]
    return [name for name in _results(columns) if name not in minor][:_MAIN_RESULTS]


def _numeric_parameters(columns: Sequence[str]) -> list[str]:
    return [name for name in _columns_of_kind("metrics", columns) if _is_parameter(name)]


def least_needed(columns: Sequence[str]) -> str:
    """Return the column to leave out of a view first: the last parameter, or else the last."""
    parameters = [name for name in columns if _is_parameter(name)]
    return (parameters or columns)[-1]


def selected_columns(view: str) -> list[str]:
    """Return the columns that a saved view of MLflow's UI shows; none if `view` is not its JSON."""
    try:
        return list(json.loads(view)["selectedColumns"])
    except (ValueError, KeyError, TypeError):  # another tag, or saved over from the UI
        return []


def best_points_view(search_filter: str, columns: Sequence[str]) -> str:
    """Return the JSON of a table in MLflow's UI with each search's best point.

    It is sorted by the condition number κ. Its charts show the objective and each best parameter
    against log κ.
    """
    log_kappa = column("metrics", "log10_kappa")
    plotted = [_objective_column(columns), *_numeric_parameters(columns)]
    return _view_json(
        search_filter,
        columns,
        sort_by=column("metrics", "kappa"),
        charts_title="Best points against κ",
        charts=[_scatter_chart(log_kappa, y) for y in plotted],
    )


def listing_view(search_filter: str, columns: Sequence[str]) -> str:
    """Return the JSON of a table of a tuning's methods, the answer first, or of its studies.

    Its charts have a bar for each row, of each of the main results.
    """
    # Not by the time: MLflow would then fold the rows away under their parent.
    is_marked = _MARK in columns
    results = _main_results(columns)
    return _view_json(
        search_filter,
        columns,
        sort_by=_MARK if is_marked else column("metrics", STAGE_METRIC),
        is_ascending=not is_marked,
        charts_title="Results",
        charts=[{"type": "BAR", "metricKey": _axis(name)["key"]} for name in results],
    )


def trials_view(search_filter: str, columns: Sequence[str]) -> str:
    """Return the JSON of a table of trials in MLflow's UI, with the best first.

    If it has the column that marks the recommended trial, that one is first, and the newest follow.
    Its charts show the objective against each parameter.
    """
    objective = _objective_column(columns)
    plotted = [objective]
    # Most trials of a search for ρ are pruned and have none: their bounds are what shows the space.
    lower_bound = column("metrics", "lower_bound")
    if objective == column("metrics", "rho") and lower_bound in columns:
        plotted = [lower_bound, objective]
    parameters = _numeric_parameters(columns) + _columns_of_kind("params", columns)
    is_marked = _MARK in columns
    return _view_json(
        search_filter,
        columns,
        sort_by=_MARK if is_marked else objective,
        is_ascending=not is_marked,
        charts_title="Trials against each parameter",
        charts=[_scatter_chart(x, y) for y in plotted for x in parameters],
    )


def _objective_column(columns: Sequence[str]) -> str:
    """Return the column that ranks runs: iterations, convergence rate, or the first metric.

    The first of these that is among `columns` is chosen, and the rate if there is no metric.
    """
    iterations = column("metrics", "iterations")
    rate = column("metrics", "rho")
    metrics = _results(columns)
    if iterations in metrics:
        return iterations
    if rate in metrics or not metrics:
        return rate
    return metrics[0]


def _scatter_chart(x_column: str, y_column: str) -> dict[str, Any]:
    return {"type": "SCATTER", "xaxis": _axis(x_column), "yaxis": _axis(y_column)}


def _axis(name: str) -> dict[str, str]:
    kind, _, key = name.partition(".")
    return {"type": "PARAM" if kind == "params" else "METRIC", "key": key.strip("`")}


def _view_json(
    search_filter: str,
    columns: Sequence[str],
    *,
    sort_by: str,
    is_ascending: bool = True,
    charts_title: str,
    charts: Sequence[dict[str, Any]],
) -> str:
    parameters = [name for name in columns if _is_parameter(name)]
    marks = [name for name in columns if name == _MARK]
    objective = _objective_column(columns)
    leading = list(dict.fromkeys([objective, *_main_results(columns)]))
    tags = _columns_of_kind("tags", columns)
    column_order = dict.fromkeys(
        [_CHECKBOXES, _NAME, *marks, *leading, *parameters, *tags, *columns]
    )
    widths = dict.fromkeys(parameters, _PARAMETER_COLUMN_PIXELS)
    widths |= dict.fromkeys([*marks, *leading], _RESULT_COLUMN_PIXELS)
    if objective != column("metrics", "rho"):  # a sweep's runs have short names
        widths[_NAME] = _NAME_COLUMN_PIXELS
    state = {
        "searchFilter": search_filter,
        "orderByKey": sort_by,
        "orderByAsc": is_ascending,
        "selectedColumns": list(columns),
        "columnOrder": list(column_order),
        "columnWidths": widths,
        "runsHiddenMode": "SHOW_ALL",  # else a chart shows the first ten runs
        "compareRunCharts": [
            {**chart, "uuid": f"chart{index}", "metricSectionId": "main"}
            for index, chart in enumerate(charts[:_MAX_CHARTS])
        ],
        "compareRunSections": [
            {"uuid": "main", "name": charts_title, "display": True, "columns": 2}
        ],
        "isAccordionReordered": True,
    }
    return json.dumps(state, separators=(",", ":"))

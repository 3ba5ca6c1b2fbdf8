"""Write the parts that every tuning prints: the table of its methods, and its parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from certifier.support.text import about, rounded_up
from search.tuning.measurement import Measurement


def table_cells(
    measurements: Mapping[str, Measurement], further_columns: Sequence[str], limit: float
) -> list[list[str]]:
    """Return the table's header and a row for each method. A failed run counts as `limit`."""
    rows = [["method", "mean", "worst", *further_columns, "proven"]]
    for name, measured in measurements.items():
        label = f"{name} ({measured.failed} unsolved)" if measured.failed else name
        costs = [
            _cost_cell(name, measurements, objective, limit) for objective in ("mean", "worst")
        ]
        further = [_number_cell(measured.further.get(column)) for column in further_columns]
        rows.append([label, *costs, *further, _proof_cell(measured.rho)])
    return rows


def as_keywords(parameters: Mapping[str, Any]) -> str:
    """Write parameters as `name=value`, with every digit, since a proof is about those digits.

    Of a list, only the length is shown.
    """
    keywords = []
    for name, value in parameters.items():
        if isinstance(value, list):
            keywords.append(f"{name}=[{len(value)} values]")
        else:
            keywords.append(f"{name}={value!r}")
    return ", ".join(keywords)


def _cost_cell(
    name: str, measurements: Mapping[str, Measurement], objective: str, limit: float
) -> str:
    """Return a method's cost, with enough digits to tell it from that of the first method."""
    cost = measurements[name].cost(objective, limit)
    if cost == math.inf:
        return "failed"
    first, *others = (measured.cost(objective, limit) for measured in measurements.values())
    rivals = [other for other in others if other != first] if cost == first else [first]
    text = about(cost, unlike=min(rivals, key=lambda other: abs(other - cost), default=None))
    return f"> {text}" if measurements[name].failed else text


def _number_cell(value: float | None) -> str:
    return "unsolved" if value is None else about(value)


def _proof_cell(rho: float | None) -> str:
    if rho is None:
        return "nothing"
    if rho == 1:
        return "convergence"
    return f"rate {rounded_up(rho)}"

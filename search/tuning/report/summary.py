"""Lay out the text that a tuning prints: a table of its methods, and labelled paragraphs."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from certifier.support.text import aligned, printable, rounded_up
from search.tuning.measurement import Measurement

_LABEL_WIDTH = 13
_TEXT_WIDTH = 87


class Paragraph(NamedTuple):
    """A label such as "Answer:", and the text beside it."""

    label: str
    text: str


def summary_text(
    *,
    description: str,
    scope: str,
    table: Sequence[Sequence[str]],
    verdict: str,
    paragraphs: Sequence[Paragraph],
    links: Sequence[Paragraph],
) -> str:
    """Return the whole summary. `links` are paths and commands, so they are never wrapped."""
    lines = [printable(description), "", f"{scope}:", aligned(table), ""]
    lines.append("Verdict:".ljust(_LABEL_WIDTH) + verdict)
    line_break = "\n" + " " * _LABEL_WIDTH
    for label, text in paragraphs:
        wrapped = textwrap.wrap(printable(text), _TEXT_WIDTH, break_on_hyphens=False)
        lines.append(label.ljust(_LABEL_WIDTH) + line_break.join(wrapped))
    for label, text in links:
        lines.append(label.ljust(_LABEL_WIDTH) + printable(text))
    return "\n".join(lines)


def table_cells(
    measurements: Mapping[str, Measurement], further_columns: Sequence[str], limit: float
) -> list[list[str]]:
    """Return the table's header and a row for each method. A failed run counts as `limit`."""
    rows = [["method", "mean", "worst", *further_columns, "certified ρ"]]
    for name, measured in measurements.items():
        label = f"{name} ({measured.failed} unsolved)" if measured.failed else name
        costs = [_cost_cell(measured, objective, limit) for objective in ("mean", "worst")]
        further = [_number_cell(value) for value in measured.further.values()]
        rows.append([label, *costs, *further, _rate_cell(measured.rho)])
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


def _cost_cell(measured: Measurement, objective: str, limit: float) -> str:
    cost = measured.cost(objective, limit)
    if not measured.failed:
        return _number_cell(cost)
    if cost == math.inf:
        return "failed"
    return f"> {_number_cell(cost)}"


def _number_cell(value: float | None) -> str:
    if value is None:
        return "unsolved"
    if isinstance(value, int):
        return str(value)
    if 10 <= abs(value) < 1e7:
        return f"{value:.1f}"
    return f"{value:#.3g}"


def _rate_cell(rho: float | None) -> str:
    if rho is None:
        return "none"
    if rho == 1:
        return "sublinear"
    return rounded_up(rho)

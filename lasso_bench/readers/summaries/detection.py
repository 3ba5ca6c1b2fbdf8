"""Combine the evidence of labels, formulas and arithmetic on which rows of a table are totals."""

import itertools
from typing import NamedTuple

import numpy as np

from lasso_bench.inputs import Array
from lasso_bench.readers.summaries.edges import weigh_edge_rows
from lasso_bench.readers.summaries.evidence import CERTAIN_BITS, DOUBTFUL_BITS
from lasso_bench.readers.summaries.labels import read_labels
from lasso_bench.readers.summaries.subtotals import find_subtotals
from lasso_bench.readers.table import Table

_MAX_CHECKED_COLUMNS = 12
_EDGE_ROWS = 12  # statistics are looked for in so many rows at each end
_MAX_MAGNITUDE = 1e150  # the squares of larger numbers could overflow


class SummaryRows(NamedTuple):
    """The positions of a table's rows that certainly, or only possibly, summarise other rows."""

    certain: list[int]
    doubtful: list[int]


def find_summaries(table: Table, row_count: int, columns: list[int]) -> SummaryRows:
    """Find totals, means and other summaries among a table's first `row_count` rows.

    `columns` are those whose arithmetic is checked, with a target first.
    """
    labels = read_labels(table, row_count)
    values = _values_to_check(table, row_count, columns)
    evidence = np.zeros(row_count)
    if table.lines is not None:
        has_summary_formulas = np.isin(table.lines[:row_count], list(table.summary_lines))
        evidence[has_summary_formulas] = CERTAIN_BITS

    # Each round takes out one level of subtotals, so that the next level adds up.
    while values.size:
        rows = np.flatnonzero(evidence < DOUBTFUL_BITS)
        below_groups = find_subtotals(values, labels.bits, rows)
        above_groups = find_subtotals(values, labels.bits, rows[::-1])
        best = max(below_groups, above_groups, key=lambda subtotals: subtotals.bits)
        if best.bits < DOUBTFUL_BITS:
            break
        evidence[best.rows] = best.bits

    from_top = np.arange(row_count)
    from_bottom = from_top[::-1]
    weigh_edge_rows(values, labels, evidence, from_top[:_EDGE_ROWS])
    weigh_edge_rows(values, labels, evidence, from_bottom[:_EDGE_ROWS])
    evidence[labels.says_total & (evidence < DOUBTFUL_BITS)] = DOUBTFUL_BITS

    certain = evidence >= CERTAIN_BITS
    doubtful = (evidence >= DOUBTFUL_BITS) & ~certain
    return SummaryRows(np.flatnonzero(certain).tolist(), np.flatnonzero(doubtful).tolist())


def _values_to_check(table: Table, row_count: int, columns: list[int]) -> Array:
    """Return a copy of the first few `columns` that are mostly numbers, to look for totals in.

    Numbers whose squares could overflow become NaN.
    """
    all_values = table.values[:row_count]
    numeric = (
        column for column in columns if 2 * np.isfinite(all_values[:, column]).sum() > row_count
    )
    values = all_values[:, list(itertools.islice(numeric, _MAX_CHECKED_COLUMNS))]
    values[~(np.abs(values) < _MAX_MAGNITUDE)] = np.nan
    return values

"""Find statistics such as minima, medians and standard deviations at either end of a table."""

from typing import NamedTuple

import numpy as np

from lasso_bench.inputs import Array, Indices, Mask
from lasso_bench.readers.summaries.evidence import (
    CERTAIN_BITS,
    DOUBTFUL_BITS,
    MAX_STACKED,
    RELATIVE_RESOLUTION,
    ROUNDING_ERROR,
    WINDOW_ROWS,
    agreement_bits,
    moments,
    resolution,
)
from lasso_bench.readers.summaries.labels import RowLabels

_MIN_DATA_ROWS = 3  # that must remain beside unlabelled statistics
_MIN_AGREEING_FRACTION = 0.7  # of a row's numbers, which must be exceeded
_RESOLUTION_SAMPLE_ROWS = 100
_UNITS_PER_STD = 20  # a statistic may be rounded to this part of the standard deviation
_QUARTILES = np.linspace(0, 1, 5)  # with the minimum and the maximum


class _UnlabelledTotal(NamedTuple):
    """A row of sums or means, within a block of unlabelled statistics at one end of a table."""

    block_size: int
    row: int
    bits: float


def weigh_edge_rows(values: Array, labels: RowLabels, evidence: Array, edge: Indices) -> None:
    """Update `evidence` for the rows at one end of a table that are statistics of the others.

    `evidence` scores each row, in bits, for being a summary such as a total. `edge` lists that
    end's rows, outermost first. The rows tested are the outermost run of those with a label such as
    "Mean" or with evidence already, and any between the end and a nearby known summary. If there
    are none, a block of unlabelled statistics is looked for.
    """
    is_summary = evidence[edge] >= DOUBTFUL_BITS
    is_marked = is_summary | (labels.bits[edge] > 0)
    block_size = int(np.argmin(np.append(is_marked, False)))  # the number of leading True
    outer_summaries = np.flatnonzero(is_summary[: MAX_STACKED + 1])
    if outer_summaries.size:  # unlabelled statistics may lie outside a total
        block_size = max(block_size, int(outer_summaries[-1]))
    elif not block_size:
        total = _find_unlabelled_total(values, evidence < DOUBTFUL_BITS, edge)
        if total is not None:
            block_size = total.block_size
            evidence[total.row] = total.bits

    block = edge[:block_size]
    is_data = evidence < DOUBTFUL_BITS
    is_data[block] = False
    if not block_size or is_data.sum() < 2:
        return
    undecided = block[evidence[block] < CERTAIN_BITS]
    statistics = [row for row in undecided if _is_statistic(values[row], values[is_data])]
    is_certain = labels.names_statistic[statistics].any() or evidence.max() >= CERTAIN_BITS
    evidence[undecided[labels.names_statistic[undecided]]] = DOUBTFUL_BITS
    evidence[statistics] = CERTAIN_BITS if is_certain else DOUBTFUL_BITS


def _find_unlabelled_total(values: Array, is_data: Mask, edge: Indices) -> _UnlabelledTotal | None:
    """Look for a block of unlabelled statistics at a table's end, one of them a sum or a mean.

    Every size of the block is tried with every row in it, against the rows outside the block.
    """
    edge = edge[: len(values) - _MIN_DATA_ROWS]
    if len(edge) < 2 or not values.size or not is_data[edge].all():
        return None
    # Entry k along axis 1 holds the moments of the data without the k + 1 outermost rows.
    remaining_moments = _total_moments(values, is_data) - np.cumsum(moments(values[edge]), axis=1)
    block_ends, positions = np.tril_indices(len(edge))
    candidates = values[edge[positions]]
    finest = resolution(values[edge]).min(axis=0)
    bits = agreement_bits(
        candidates,
        row_resolution=resolution(candidates),
        group_resolution=np.broadcast_to(finest, candidates.shape),
        group_moments=remaining_moments[:, block_ends],
    )
    bits -= np.log2(len(bits))  # for the number of tries
    best = int(bits.argmax())
    if bits[best] < DOUBTFUL_BITS:
        return None

    block = edge[: block_ends[best] + 1]
    data = np.delete(values, block, axis=0)
    if not all(_is_statistic(values[row], data) for row in block):
        return None
    return _UnlabelledTotal(block_size=len(block), row=edge[positions[best]], bits=bits[best])


def _total_moments(values: Array, rows: Mask) -> Array:
    """Return each column's count, sum and sum of squares over the selected rows."""
    total = np.zeros((3, 1, values.shape[1]))
    for start in range(0, len(rows), WINDOW_ROWS):  # in windows, to save memory
        window = slice(start, start + WINDOW_ROWS)
        total += moments(values[window][rows[window]]).sum(axis=1, keepdims=True)
    return total


def _is_statistic(row: Array, data: Array) -> bool:
    """Return whether one statistic of the columns of `data` gives most of a row's numbers."""
    matches = []  # for each column, which of the statistics the row's number equals
    for value, column in zip(row, data.T, strict=True):
        column = column[~np.isnan(column)]
        if not np.isnan(value) and len(column) > 1:
            matches.append(_matching_statistics(value, column))
    return bool(matches) and np.mean(matches, axis=0).max() > _MIN_AGREEING_FRACTION


def _matching_statistics(value: np.float64, column: Array) -> Mask:
    """Return for each usual statistic of a column whether the value equals it, to rounding."""
    sample_std = column.std(ddof=1)
    standard_error = sample_std / len(column) ** 0.5
    statistics = np.array(
        [
            column.sum(),
            column.mean(),
            len(column),
            column.std(),
            sample_std,
            sample_std**2,
            standard_error,
            *np.quantile(column, _QUARTILES),
        ]
    )
    value_resolution = resolution(np.array([value]))[0]
    column_resolution = resolution(column[:_RESOLUTION_SAMPLE_ROWS]).min()
    unit = min(value_resolution, max(column_resolution, sample_std / _UNITS_PER_STD))
    tolerance = max(ROUNDING_ERROR * min(unit, 1), RELATIVE_RESOLUTION * abs(value))
    return np.abs(statistics - value) <= tolerance

"""Find the rows of a table that each hold the sums or means of the group of rows before them."""

from typing import NamedTuple

import numpy as np

from lasso_bench.inputs import Array, Indices
from lasso_bench.readers.summaries.evidence import (
    MAX_STACKED,
    WINDOW_ROWS,
    agreement_bits,
    moments,
    resolution,
)

_MIN_SUBTOTAL_BITS = 4.0  # the least evidence with which one subtotal joins a sequence
_SKIPPED_ROWS_COST = 2  # in bits, for a group that starts after other summaries
_ISOLATED_COST = 5  # in bits, for a single unlabelled subtotal in the midst of the data
_FIRST_WINDOW_END = 32
_WINDOW_GROWTH = 3
_MAX_GROUP_AFTER_SKIP = WINDOW_ROWS / 4  # longer groups are taken to start at once


class Subtotals(NamedTuple):
    """The positions of a sequence of subtotals in a table, and the evidence for all of them."""

    rows: list[int]
    bits: float


class _Subtotal(NamedTuple):
    """One row that sums or averages the rows from `group_start` up to itself."""

    group_start: int
    row: int
    bits: float


def find_subtotals(values: Array, label_bits: Array, rows: Indices) -> Subtotals:
    """Walk through `rows` in their order, and find each that sums or averages the group before it.

    `values` and `label_bits` cover the whole table. `label_bits` is the evidence, in bits, that a
    label such as "Total" gives for each row.
    """
    values = values[rows]
    label_bits = label_bits[rows]
    found: list[int] = []
    bits = 0.0
    start = 0
    while True:
        subtotal = _next_subtotal(values[start:], label_bits[start:])
        if subtotal is None:
            break
        # Two equal rows before the group are a group of one and its subtotal.
        if subtotal.group_start == 2 and np.array_equal(
            values[start], values[start + 1], equal_nan=True
        ):
            found.append(start + 1)
        found.append(start + subtotal.row)
        bits += subtotal.bits
        start += subtotal.row + 1

    # So are two equal rows after the last subtotal.
    if found and start + 1 < len(values) and np.array_equal(values[start], values[start + 1]):
        found.append(start + 1)
    # A single subtotal in the midst of the data is less likely than a chance agreement.
    if len(found) == 1 and start < len(values) and not label_bits[found[0]]:
        bits -= _ISOLATED_COST
    return Subtotals(rows[found].tolist(), bits)


def _next_subtotal(values: Array, label_bits: Array) -> _Subtotal | None:
    """Return the first row that sums or averages the rows before it, or None if none does.

    The group may leave out the first few rows, which can be other summaries. Rows are searched in
    windows that grow, so that short groups cost little.
    """
    no_moments = np.zeros((3, 1, values.shape[1]))
    # Entry k along axis 1 holds the moments of the first k rows, which a group may leave out.
    skipped_moments = np.cumsum(
        np.concatenate([no_moments, moments(values[: MAX_STACKED - 1])], axis=1), axis=1
    )
    earlier_moments = no_moments
    start = 1
    end = _FIRST_WINDOW_END
    while start < len(values):
        window = values[start:end]
        rows = np.arange(start, start + len(window))
        preceding = values[start - 1 : start - 1 + len(window)]
        moments_above = earlier_moments + np.cumsum(moments(preceding), axis=1)
        resolutions = resolution(values[start - 1 : end])
        row_resolution = resolutions[1:]
        finest_above = np.minimum.accumulate(resolutions[:-1])

        candidates = []
        group_starts = skipped_moments.shape[1] if start < _MAX_GROUP_AFTER_SKIP else 1
        for group_start in range(group_starts):
            bits = agreement_bits(
                window,
                row_resolution=row_resolution,
                group_resolution=finest_above,
                group_moments=moments_above - skipped_moments[:, [group_start]],
            )
            bits = _with_priors(
                bits, label_bits[rows], rows=rows, group_start=group_start, last_row=len(values) - 1
            )
            convincing = np.flatnonzero(bits >= _MIN_SUBTOTAL_BITS)
            if convincing.size:
                first = convincing[0]
                candidates.append(_Subtotal(group_start, row=int(rows[first]), bits=bits[first]))
        if candidates:
            return min(candidates, key=lambda subtotal: (subtotal.row, -subtotal.bits))

        earlier_moments = moments_above[:, -1:]
        start = end
        end += min(_WINDOW_GROWTH * end, WINDOW_ROWS)
    return None


def _with_priors(
    bits: Array, label_bits: Array, *, rows: Indices, group_start: int, last_row: int
) -> Array:
    """Adjust `bits`, the evidence from arithmetic that rows are subtotals, by label and position.

    `label_bits` is the evidence from labels such as "Total". Each of `rows` would summarise the
    rows from `group_start` up to itself.
    """
    skip_cost = _SKIPPED_ROWS_COST if group_start > 0 else 0
    bits = bits + (label_bits - skip_cost)
    # A group of n rows had n chances to end early, unless it ends with the table.
    group_sizes = rows - group_start
    bits -= np.where(rows < last_row, np.log2(np.maximum(group_sizes, 1)), 0)
    # A mere copy of one row counts only with a label.
    min_group_sizes = np.where(label_bits > 0, 1, 2)
    bits[group_sizes < min_group_sizes] = 0
    return bits

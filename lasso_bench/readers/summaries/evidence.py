"""Measure how well a row of a table agrees with the sums or means of a group of other rows.

Evidence is in bits: n bits means that an ordinary row agrees so well about once in 2ⁿ times.
"""

import numpy as np

from lasso_bench.inputs import Array

CERTAIN_BITS = 20.0  # the evidence at which a row is left out
DOUBTFUL_BITS = 9.0  # the evidence at which the user is asked
MAX_STACKED = 4  # summary rows that may lie next to one another
WINDOW_ROWS = 20_000  # that are checked at once

RELATIVE_RESOLUTION = 1e-6  # no number is trusted to more digits
ROUNDING_ERROR = 0.51  # in units of the last digit, with a margin

_MISFIT_BITS = 4.0  # the cost of a column that agrees with neither the sum nor the mean
_EXTRA_DIGIT_BITS = 2  # for a mean that has more digits than the numbers it is made of
_ROUNDING_PER_ROOT_COUNT = 0.6  # of a sum of rounded numbers, in units of their last digit
_DECIMAL_PLACES = range(6, -4, -1)  # from millionths to thousands
_ROUND_TOLERANCE = 1e-12
_STAND_IN_FOR_NAN = 1e9  # gives an empty cell the coarsest resolution
_TINY = 1e-300


def moments(values: Array) -> Array:
    """Stack each cell's count (1, or 0 for NaN), value and square along a new first axis.

    Summed over rows, they give the count, sum and sum of squares of each column.
    """
    filled = np.nan_to_num(values)
    return np.stack([~np.isnan(values), filled, filled**2])


def resolution(values: Array) -> Array:
    """Return the place value of each number's last non-zero digit, such as 0.01 for 3.25.

    It is at least a millionth of the number.
    """
    magnitudes = np.abs(np.nan_to_num(values, nan=_STAND_IN_FOR_NAN))
    units = np.maximum(magnitudes * RELATIVE_RESOLUTION, _TINY)
    for places in _DECIMAL_PLACES:
        is_round = np.abs(values.round(places) - values) <= _ROUND_TOLERANCE * np.abs(values)
        units[is_round] = np.maximum(units[is_round], 10.0**-places)
    return units


def agreement_bits(
    rows: Array, *, row_resolution: Array, group_resolution: Array, group_moments: Array
) -> Array:
    """Return the evidence that each row of a table holds the sums or means of a group of rows.

    It is in bits, −log₂ of the chance of such an agreement in ordinary data, and is −∞ unless most
    of the row's numbers are sums or means. `group_moments` are the counts, sums and sums of squares
    of each row's group. The resolutions are the place values of the last digits: of the row's
    numbers, and the finest in its group. Column 0 is a target of the regression: means count only
    if it agrees too, or is empty.
    """
    count, total, squares = group_moments
    count = np.maximum(count, 1)
    mean = total / count
    total_error = np.abs(rows - total)
    mean_error = np.abs(rows - mean)

    coarsest = np.maximum(1, RELATIVE_RESOLUTION * np.abs(rows))
    mean_tolerance = ROUNDING_ERROR * np.minimum(row_resolution, coarsest)
    # The terms of a sum may have been rounded as well, unless they are whole numbers.
    term_rounding = group_resolution * np.sqrt(count) * _ROUNDING_PER_ROOT_COUNT
    total_tolerance = mean_tolerance + np.where(group_resolution < 1, term_rounding, 0)
    total_differs_from_mean = np.abs(total - mean) > total_tolerance
    is_total = (total_error <= total_tolerance) & (total_differs_from_mean | (count == 1))
    is_mean = (mean_error <= mean_tolerance) & ~is_total
    agrees = is_total | is_mean
    misfits = (~np.isnan(rows) & ~agrees).sum(axis=1)

    # Only the rows in which most numbers agree are scored.
    scored = np.flatnonzero(agrees.sum(axis=1) > misfits)
    unit = np.minimum(row_resolution[scored], group_resolution[scored])
    total_range = np.abs(rows[scored]) * np.maximum(count[scored] - 1, 1)
    total_bits = _coincidence_bits(total_range, total_error[scored], unit)

    spread = np.sqrt(np.maximum(squares[scored] / count[scored] - mean[scored] ** 2, 0))
    mean_bits = _coincidence_bits(2 * spread, mean_error[scored], unit)
    has_extra_digits = row_resolution[scored] < np.minimum(group_resolution[scored], 1)
    mean_bits += _EXTRA_DIGIT_BITS * (has_extra_digits & (count[scored] > 2))
    # The centre point of a designed experiment is the mean in all columns but the target.
    target_agrees = (agrees | np.isnan(rows))[scored, :1]
    mean_bits = np.where(is_mean[scored] & target_agrees, mean_bits, 0)

    cell_bits = np.where(is_total[scored], total_bits, mean_bits)
    bits = np.full(len(rows), -np.inf)
    bits[scored] = cell_bits.sum(axis=1) - _MISFIT_BITS * misfits[scored]
    return bits


def _coincidence_bits(value_range: Array, error: Array, unit: Array) -> Array:
    """Return −log₂ of the chance that a value in a range comes within `error` of a given one.

    Values are multiples of `unit`, which limits how unlikely that can be.
    """
    return np.log2(np.maximum(value_range / np.maximum(2 * error, unit), 1))

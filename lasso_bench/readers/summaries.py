"""Finding the rows that are totals, subtotals, means or other statistics of a table's other rows.

A label proves nothing ("Average" may be a grade) and totals need none, so the arithmetic is
checked. Evidence is in bits: n bits means that a row of data agrees so well about once in 2ⁿ times.
"""

import re
from dataclasses import dataclass

import numpy as np

from lasso_bench.inputs import Array
from lasso_bench.readers.table import Mask, Rows, Table

_SURE, _UNSURE = 20.0, 9.0  # the evidence for leaving rows out, and for asking
_LINK = 4.0  # the least that one subtotal adds to a run of them
_LABEL = 12.0  # what a label is worth
_MISFIT = 4.0  # what a column costs that does not agree
_COLUMNS = 12  # so many are checked
_STACKED = 4  # a group may begin after fewer than so many rows, which are other summaries
_WINDOW = 20_000  # rows that are checked at once
_EDGE = 12  # statistics are looked for in so many rows at each end

_TOTAL = (
    r"(grand |sub[- ]?|sous[- ])?tota(l|ls|le|al|ux|lt)|sum|summe|somme|suma|summa|soma|[σ∑]"
    r"|(ins)?gesamt\w*|zwischensumme|ergebnis|razem|toplam|итого?|всего|[合小总總][計计]|합계"
)
_STATISTIC = (
    r"mean|average|avg|overall|median|std|st\.? ?dev|sd|standard deviation|variance|mittelwert"
    r"|durchschnitt|moyenne|promedio|média|gemiddelde|среднее|平均值?"
)
_COMMON_WORD = r"all|min|max|minimum|maximum|count|n|var|se|sem|media|range|[257][05]%"
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})\W*")
_SUMMARY = re.compile(rf"(.*\W)?({_TOTAL}|{_STATISTIC})\W*|\W*({_TOTAL}|{_STATISTIC})\W.*")
_ANY_LABEL = re.compile(rf"{_SUMMARY.pattern}|({_COMMON_WORD})\W*|all .*")


@dataclass(frozen=True)
class _Labels:
    bits: Array  # what each row's label is worth
    suspect: Mask  # reason enough to ask, wherever the row is
    telling: Mask  # reason enough to ask, at an end of the table


def find_summaries(table: Table, height: int, columns: list[int]) -> tuple[list[int], list[int]]:
    """Among the first rows, those that are summaries and those that may be.

    `columns` are the ones to check, with a target first.
    """
    labels = _read_labels(table, height)
    numeric = (c for c in columns if 2 * np.isfinite(table.values[:height, c]).sum() > height)
    values = table.values[:height, [c for c, _ in zip(numeric, range(_COLUMNS), strict=False)]]
    values[~(np.abs(values) < 1e150)] = np.nan
    evidence = np.zeros(height)
    if table.lines is not None:
        evidence[np.isin(table.lines[:height], list(table.summary_lines))] = _SURE
    # Each round takes out one level of subtotals, so that the next level adds up.
    while values.size:
        rows = np.flatnonzero(evidence < _UNSURE)
        runs = [_run_of_subtotals(values[r], labels.bits[r], r) for r in (rows, rows[::-1])]
        found, bits = max(runs, key=lambda run: run[1])
        if bits < _UNSURE:
            break
        evidence[found] = bits
    for order in (np.arange(height), np.arange(height)[::-1]):
        _judge_end(values, labels, evidence, order[:_EDGE])
    evidence[labels.suspect & (evidence < _UNSURE)] = _UNSURE
    unsure = (evidence >= _UNSURE) & (evidence < _SURE)
    return np.flatnonzero(evidence >= _SURE).tolist(), np.flatnonzero(unsure).tolist()


def _read_labels(table: Table, height: int) -> _Labels:
    labels = _Labels(np.zeros(height), np.zeros(height, bool), np.zeros(height, bool))
    for words in table.words.values():
        words = words[words.index < height]
        marked = [word for word in words.unique() if _ANY_LABEL.fullmatch(word[:80].lower())]
        words = words[words.isin(marked)]
        for word, rows in words.groupby(words).groups.items():
            text = word[:80].lower()
            is_total = bool(_ONLY_TOTAL.fullmatch(text))
            # A word that is often there may be a level of a category.
            bits = _LABEL if is_total else max(0, _LABEL - 2 * np.log2(len(rows)))
            labels.bits[rows] = np.maximum(labels.bits[rows], bits)
            labels.suspect[rows] |= is_total
            labels.telling[rows] |= len(rows) == 1 and bool(_SUMMARY.fullmatch(text))
    return labels


def _run_of_subtotals(values: Array, label_bits: Array, rows: Rows) -> tuple[list[int], float]:
    """The rows that each sum or average the group above them, and the evidence for all of them."""
    found: list[int] = []
    start, total = 0, 0.0
    while link := _next_subtotal(values[start:], label_bits[start:]):
        first, row, bits = link
        if first == 2 and np.array_equal(values[start], values[start + 1], equal_nan=True):
            found.append(start + 1)  # the subtotal of a group of one
        found.append(start + row)
        start, total = start + row + 1, total + bits
    if found and start + 1 < len(values) and np.array_equal(*values[start : start + 2]):
        found.append(start + 1)
    # A single subtotal in the midst of the data is less likely than a chance agreement.
    is_stray = len(found) == 1 and start < len(values) and not label_bits[found[0]]
    return rows[found].tolist(), total - 5 if is_stray else total


def _next_subtotal(values: Array, label_bits: Array) -> tuple[int, int, float] | None:
    """The first row of the first group, the row that summarises it, and the evidence."""
    low, high = 1, 32
    before = np.zeros((3, 1, values.shape[1]))
    heads = np.cumsum(np.concatenate([before, _moments(values[: _STACKED - 1])], axis=1), axis=1)
    while low < len(values):  # in windows that grow, so that short groups cost little
        window = values[low:high]
        above = before + np.cumsum(_moments(values[low - 1 : low - 1 + len(window)]), axis=1)
        rows = np.arange(low, low + len(window))
        units = _units(values[low - 1 : high])
        units, finest = units[1:], np.minimum.accumulate(units[:-1])
        links = []
        for first in range(heads.shape[1] if low < _WINDOW / 4 else 1):
            size = rows - first
            bits = _agreement(window, units, finest, above - heads[:, [first]])
            bits += label_bits[rows] - (2 if first > 0 else 0)
            bits -= np.where(rows < len(values) - 1, np.log2(np.maximum(size, 1)), 0)
            bits[size < np.where(label_bits[rows] > 0, 1, 2)] = 0
            links += [(first, int(rows[i]), bits[i]) for i in np.flatnonzero(bits >= _LINK)[:1]]
        if links:
            return min(links, key=lambda link: (link[1], -link[2]))
        before, low, high = above[:, -1:], high, high + min(3 * high, _WINDOW)
    return None


def _moments(values: Array) -> Array:
    filled = np.nan_to_num(values)
    return np.stack([~np.isnan(values), filled, filled**2])


def _units(values: Array) -> Array:
    """The worth of each number's last digit that is not 0, or a millionth of the number."""
    units = np.maximum(np.abs(np.nan_to_num(values, nan=1e9)) * 1e-6, 1e-300)
    for places in range(6, -4, -1):
        is_round = np.abs(values.round(places) - values) <= 1e-12 * np.abs(values)
        units[is_round] = np.maximum(units[is_round], 10.0**-places)
    return units


def _bits(scale: Array, error: Array, unit: Array) -> Array:
    return np.log2(np.maximum(scale / np.maximum(2 * error, unit), 1))


def _agreement(rows: Array, units: Array, finest: Array, moments: Array) -> Array:
    """The evidence that each row holds the sums or means of its group; -inf if most are neither.

    `units` are those of the rows' numbers, and `finest` the least in their groups.
    """
    rounding = 0.51 * np.minimum(units, np.maximum(1, 1e-6 * np.abs(rows)))
    count, total, squares = np.maximum(moments[0], 1), moments[1], moments[2]
    mean = total / count
    off_total, off_mean = np.abs(rows - total), np.abs(rows - mean)
    # The parts of a sum may have been rounded as well, unless they are whole numbers.
    slack = rounding + np.where(finest < 1, finest * np.sqrt(count) * 0.6, 0)
    is_total = (off_total <= slack) & ((np.abs(total - mean) > slack) | (count == 1))
    is_mean = (off_mean <= rounding) & ~is_total
    misfits = (~np.isnan(rows) & ~is_total & ~is_mean).sum(axis=1)
    bits = np.full(len(rows), -np.inf)
    fit = np.flatnonzero((is_total | is_mean).sum(axis=1) > misfits)
    unit = np.minimum(units[fit], finest[fit])
    spread = np.sqrt(np.maximum(squares[fit] / count[fit] - mean[fit] ** 2, 0))
    of_totals = _bits(np.abs(rows[fit]) * np.maximum(count[fit] - 1, 1), off_total[fit], unit)
    of_means = _bits(2 * spread, off_mean[fit], unit)
    of_means += 2 * ((units[fit] < np.minimum(finest[fit], 1)) & (count[fit] > 2))  # more digits
    # The centre point of a designed experiment is the mean in all but the target.
    means_count = is_mean[fit] & (is_mean | is_total | np.isnan(rows))[fit, :1]
    each = np.where(is_total[fit], of_totals, np.where(means_count, of_means, 0))
    bits[fit] = each.sum(axis=1) - _MISFIT * misfits[fit]
    return bits


def _judge_end(values: Array, labels: _Labels, evidence: Array, rows: Rows) -> None:
    """Weigh the rows at one end, outermost first, that a label or a summary beside them marks."""
    known = evidence[rows] >= _UNSURE
    depth = int(np.argmin(np.append(known | (labels.bits[rows] > 0), False)))
    if known[: _STACKED + 1].any():  # unlabelled statistics may lie outside a total
        depth = max(depth, int(np.flatnonzero(known[: _STACKED + 1])[-1]))
    elif not depth and (hidden := _hidden_total(values, evidence < _UNSURE, rows)):
        depth, row, evidence[row] = hidden
    stack = rows[:depth]
    data = evidence < _UNSURE
    data[stack] = False
    if not depth or data.sum() < 2:
        return
    open_rows = stack[evidence[stack] < _SURE]
    statistics = [row for row in open_rows if _is_statistic(values[row], values[data])]
    is_sure = labels.telling[statistics].any() or evidence.max() >= _SURE
    evidence[open_rows[labels.telling[open_rows]]] = _UNSURE
    evidence[statistics] = _SURE if is_sure else _UNSURE


def _hidden_total(values: Array, data: Mask, rows: Rows) -> tuple[int, int, float] | None:
    """A sum or mean among unlabelled statistics: their number, its row, and the evidence."""
    rows = rows[: len(values) - 3]
    if len(rows) < 2 or not values.size or not data[rows].all():
        return None
    parts = (
        values[top : top + _WINDOW][data[top : top + _WINDOW]]
        for top in range(0, len(data), _WINDOW)
    )
    rest = sum(_moments(part).sum(axis=1, keepdims=True) for part in parts)
    rest = rest - np.cumsum(_moments(values[rows]), axis=1)
    last, candidate = np.tril_indices(len(rows))
    stacked = values[rows[candidate]]
    finest = np.broadcast_to(_units(values[rows]).min(axis=0), stacked.shape)
    bits = _agreement(stacked, _units(stacked), finest, rest[:, last])
    bits -= np.log2(len(bits))
    best = int(bits.argmax())
    stack = rows[: last[best] + 1]
    if bits[best] < _UNSURE:
        return None
    others = np.delete(values, stack, axis=0)
    if not all(_is_statistic(values[row], others) for row in stack):
        return None
    return len(stack), rows[candidate[best]], bits[best]


def _is_statistic(row: Array, data: Array) -> bool:
    """Whether nearly all of the row's numbers are one and the same statistic of their columns."""
    agreeing = []
    for value, column in zip(row, data.T, strict=True):
        column = column[~np.isnan(column)]
        if not np.isnan(value) and len(column) > 1:
            spread = column.std(ddof=1)
            statistics = [column.sum(), column.mean(), len(column), column.std(), spread, spread**2]
            statistics += [spread / len(column) ** 0.5, *np.quantile(column, np.linspace(0, 1, 5))]
            unit = min(_units(value[None])[0], max(_units(column[:100]).min(), spread / 20))
            slack = max(0.51 * min(unit, 1), 1e-6 * abs(value))
            agreeing.append(np.abs(np.array(statistics) - value) <= slack)
    return bool(agreeing) and np.mean(agreeing, axis=0).max() > 0.7

"""CSV, TSV and other delimited tables. No cell that matters is skipped or guessed in silence."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from certifier.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.problems import Data
from lasso_bench.readers.cells import detect_decimal, is_missing, is_number, is_text, parse_number
from lasso_bench.readers.columns import choose_columns, split_table
from lasso_bench.readers.layout import (
    Layout,
    Row,
    detect_delimiter,
    detect_layout,
    is_comment,
    read_rows,
)
from lasso_bench.readers.options import Options
from lasso_bench.readers.text import TextFile


def read_table(text: TextFile, options: Options) -> Data:
    delimiter = options.delimiter or detect_delimiter(text)
    layout = detect_layout(text, delimiter, options)
    names = [name or f"column {index + 1}" for index, name in enumerate(layout.names)]
    try:
        targets, dropped = choose_columns(names, options)
    except InputError as error:
        raise InputError("; ".join([str(error), *text.notes, *layout.notes])) from error
    height = _count_lines(text, delimiter, layout, len(names) - len(targets) - len(dropped))
    comments: set[int] = set()

    def rows() -> Iterator[Row]:
        for line, cells in read_rows(text, delimiter, layout.first_line):
            if is_comment(cells):
                comments.add(line)
            elif len(cells) > len(names):
                raise InputError(
                    f"line {line} has {len(cells)} cells, but the table has {len(names)} columns; "
                    "check that line for a stray delimiter"
                )
            else:
                yield line, cells + [""] * (len(names) - len(cells))

    notes = text.notes + layout.notes
    unnamed = [i for i, name in enumerate(layout.names) if not name]
    unnamed = [i for i in unnamed if i not in dropped and i not in targets]
    if unnamed:
        ignored, remarks = _judge_unnamed(rows(), unnamed)
        dropped |= ignored
        notes += remarks
    used = [index for index in range(len(names)) if index not in dropped]
    used_names = [names[index] for index in used]

    def used_rows() -> Iterator[Row]:
        return ((line, [cells[i] for i in used] if dropped else cells) for line, cells in rows())

    decimal = options.decimal or detect_decimal(used_rows(), delimiter)
    values = np.empty((height, len(used)))
    count = 0
    for line, cells in used_rows():
        numbers = _parse_plain(cells, decimal)
        if numbers is None:
            numbers = [parse_number(cell, decimal) for cell in cells]
            if None in numbers:
                column = numbers.index(None)
                place = f"row {count + 1} (line {line}), column {used_names[column]!r}"
                raise InputError(f"{place}: {_diagnose(column, cells, decimal, used_rows())}")
        values[count] = numbers
        count += 1
    if comments:
        notes.append(f"skipped {len(comments)} comment line(s), the first on line {min(comments)}")
    return split_table(values[:count], used_names, [used.index(i) for i in targets], (), notes)


def _count_lines(text: TextFile, delimiter: str, layout: Layout, features: int) -> int:
    """At least the number of rows. A table beyond the limit ends here, before any parsing."""
    blank = f' \t\n"{delimiter}'
    count = 0
    for line in itertools.islice(text.lines(), layout.first_line - 1, None):
        if line.strip(blank):
            count += 1
            if count % 256 == 0:
                check_size(count, features, "the table")
    check_size(count, features, "the table")
    return count + 1


def _parse_plain(cells: list[str], decimal: str) -> Sequence[float | None] | None:
    """A row of plain finite numbers, ten times as fast as cell by cell; None for any other."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    try:
        numbers = list(
            map(float, [c.replace(",", ".") for c in cells] if decimal == "," else cells)
        )
    except ValueError:
        return None
    return numbers if np.isfinite(sum(numbers)) else None


def _diagnose(column: int, cells: list[str], decimal: str, rows: Iterator[Row]) -> str:
    cell = cells[column].strip()
    shown = repr(cell[:40])
    if is_missing(cell):
        marker = f" ({shown})" if cell else ""
        return f"missing value{marker}; fill it in, remove the row, or --drop the column"
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        return f"{shown} does not fit the decimal {mark}; use one mark throughout, or set --decimal"
    if not any(is_number(row[column]) for _, row in itertools.islice(rows, 100)):
        return f"this column holds text ({shown}); turn it into numbers, or --drop it"
    if not any(map(is_number, cells)):
        return f"{shown} starts a row of text within the data; remove that line"
    return f"{shown} is not a finite number; correct it, remove the row, or --drop the column"


def _judge_unnamed(rows: Iterator[Row], unnamed: Sequence[int]) -> tuple[set[int], list[str]]:
    """Leave out empty columns and a leading index; refuse any other column without a name."""
    labels: dict[int, list[str]] = {index: [] for index in unnamed}
    for _, cells in rows:
        for index, column in labels.items():
            column.append(cells[index].strip())
    notes = []
    for order, (index, column) in enumerate(labels.items()):
        if not any(column):
            continue
        whole = all(cell.isdecimal() for cell in column)
        # An index may be shuffled, and restarts at 0 where frames were joined.
        is_index = all(map(is_text, column)) or (whole and _is_counter(column))
        if order != index or not is_index:
            raise InputError(
                f"column {index + 1} has no name and is not plainly an index (it runs from "
                f"{column[0][:20]!r} to {column[-1][:20]!r}); name it in the header, "
                f"or leave it out with --drop 'column {index + 1}'"
            )
        notes.append(f"left out column {index + 1}, an index without a name")
    return set(unnamed), notes


def _is_counter(cells: Sequence[str]) -> bool:
    if len(set(cells)) == len(cells):
        return True
    numbers = np.array(cells, dtype=np.float64)
    steps = np.diff(numbers)
    return bool(np.all((steps == 1) | (numbers[1:] == 0)) and numbers.max() > 2)

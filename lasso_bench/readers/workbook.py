"""Choose a sheet of an Excel workbook (.xlsx), and read features and targets from its table."""

import contextlib
import itertools
import shlex
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size, listing
from lasso_bench.problems import Data
from lasso_bench.readers.cells import Row, detect_decimal
from lasso_bench.readers.columns import select_columns
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.header import is_comment
from lasso_bench.readers.layout import SAMPLE_ROWS, Layout, comment_note, detect_layout
from lasso_bench.readers.names import column_numbers, find_matches
from lasso_bench.readers.options import Options
from lasso_bench.readers.table import Table
from lasso_bench.readers.xlsx import MAIN_PART, SheetRow, Workbook


def is_workbook(path: Path) -> bool:
    """Return whether a zip archive is an Excel workbook."""
    with reporting_damage(".xlsx or .npz"), zipfile.ZipFile(path) as archive:
        return MAIN_PART in archive.namelist()


def read_workbook(path: Path, options: Options) -> Data:
    with reporting_damage(".xlsx"), contextlib.closing(Workbook(path)) as workbook:
        sheet_name = _choose_sheet(workbook, options)
        rows = _without_left_margin(list(workbook.rows(sheet_name)))
    notes = []
    if len(workbook.sheet_names) > 1:
        notes.append(f"read the sheet {sheet_name!r}")
    try:
        return _sheet_to_data(rows, options, notes)
    except InputError as error:
        raise InputError(f"sheet {sheet_name!r}: {error}") from error


def _sheet_to_data(rows: Sequence[SheetRow], options: Options, notes: list[str]) -> Data:
    layout = _detect_sheet_layout(rows, options)
    notes += layout.notes
    selection = select_columns(layout.names, options, notes)
    check_size(len(rows), len(layout.names), "the sheet")
    rows = [row for row in rows if row.line >= layout.first_line]
    # Only the numbers that were typed as text have a decimal mark.
    typed_text = selection.without_dropped(_text_cells_only(rows))
    decimal = options.decimal or detect_decimal(typed_text, delimiter="\t")

    data_rows = []
    comment_lines = []
    for row in _as_text(rows, decimal):
        if is_comment(row.cells):
            comment_lines.append(row.line)
        else:
            data_rows.append(row)
    if comment_lines:
        notes.append(comment_note(comment_lines))
    table = Table.from_rows(layout.names, iter(data_rows), decimal)
    table = replace(table, summary_lines=frozenset(row.line for row in rows if row.is_summary))
    return table_to_data(table, selection, options, notes)


def _without_left_margin(rows: Sequence[SheetRow]) -> list[SheetRow]:
    """Remove the empty columns on the left of a sheet, since a table may begin anywhere."""
    margin = min(map(_first_filled_column, rows), default=0)
    return [SheetRow(row.line, row.values[margin:], row.is_summary) for row in rows]


def _first_filled_column(row: SheetRow) -> int:
    return next(column for column, value in enumerate(row.values) if value is not None)


def _text_cells_only(rows: Sequence[SheetRow]) -> Iterator[Row]:
    for row in rows:
        yield Row(row.line, [value if isinstance(value, str) else "" for value in row.values])


def _as_text(rows: Sequence[SheetRow], decimal: str) -> Iterator[Row]:
    """Yield a sheet's rows as a CSV file with this decimal mark would have them."""

    def format_cell(value: Any) -> str:
        if isinstance(value, float):
            return repr(value).removesuffix(".0").replace(".", decimal)
        return "" if value is None else str(value)

    for row in rows:
        yield Row(row.line, [format_cell(value) for value in row.values])


def _detect_sheet_layout(rows: Sequence[SheetRow], options: Options) -> Layout:
    first_line = options.header_line or 1
    rows = [row for row in rows if row.line >= first_line]
    width = max((len(row.values) for row in rows), default=0)
    return detect_layout(_as_text(rows, "."), options, min_columns=width)


def _choose_sheet(workbook: Workbook, options: Options) -> str:
    """Return the sheet that the user named, or else the only visible one that has the targets."""
    if options.sheet is not None:
        return _find_sheet(options.sheet, workbook.sheet_names)
    samples = {}
    for name in workbook.visible_sheet_names:
        sample = list(itertools.islice(workbook.rows(name), SAMPLE_ROWS))
        if sample:
            samples[name] = sample
    if not samples:
        raise InputError("the workbook is empty")
    candidates = _candidate_sheets(samples, options)
    if len(candidates) > 1:
        raise InputError(
            f"the table could be on any of the sheets {listing(candidates)}; name one, as in "
            f"--sheet {shlex.quote(candidates[0])}"
        )
    return candidates[0]


def _find_sheet(wanted: str, names: Sequence[str]) -> str:
    """Return the name of the sheet that has this name or, failing that, this number from 1."""
    matches = find_matches(wanted, names) or find_matches(wanted, column_numbers(len(names)))
    if not matches:
        raise InputError(f"--sheet: no sheet {wanted!r} (sheets: {listing(names)})")
    return names[matches[0]]


def _candidate_sheets(samples: Mapping[str, Sequence[SheetRow]], options: Options) -> list[str]:
    """Return the names of the sheets that may hold the data, judging by their first rows.

    They are those whose table has the columns that the user named. If there are none, they are
    those with any table, or failing that all the sheets.
    """
    with_table = []
    with_columns = []
    for name, sample in samples.items():
        with contextlib.suppress(InputError):
            layout = _detect_sheet_layout(_without_left_margin(sample), options)
            with_table.append(name)
            select_columns(layout.names, options, notes=[])
            with_columns.append(name)
    # With numbers for targets, a sheet whose header is in doubt could be meant as well.
    if all(map(str.isdecimal, options.targets)):
        with_columns = [
            name for name in samples if name in with_columns or _has_numbers(samples[name])
        ]
    return with_columns or with_table or list(samples)


def _has_numbers(rows: Sequence[SheetRow]) -> bool:
    """Return whether at least two of a sheet's rows hold at least two numbers each."""
    numeric_rows = 0
    for row in rows:
        if sum(isinstance(value, int | float) for value in row.values) >= 2:
            numeric_rows += 1
    return numeric_rows >= 2

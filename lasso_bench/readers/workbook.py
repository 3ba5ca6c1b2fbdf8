"""Excel workbooks (.xlsx), through openpyxl. A sheet is laid out like any other table."""

import contextlib
import io
import itertools
import re
import shlex
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size, listing
from lasso_bench.problems import Data
from lasso_bench.readers.cells import detect_decimal
from lasso_bench.readers.columns import choose_columns, matches
from lasso_bench.readers.damage import reporting_damage
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.layout import SAMPLE_ROWS, Layout, detect_layout, is_comment
from lasso_bench.readers.options import Options
from lasso_bench.readers.table import UNSAVED_FORMULA, Row, Table

MAX_UNPACKED_BYTES = 500_000_000  # some 12,000,000 cells

_STRICT = b"http://purl.oclc.org/ooxml/"
_STRICT_PART = re.compile(re.escape(_STRICT) + rb"(\w+)/")
_USUAL_PART = rb"http://schemas.openxmlformats.org/\1/2006/"

_Cells = tuple[int, list[Any], bool]  # a row's number, its values, and whether formulas sum up
_OVER_A_COLUMN = re.compile(
    r"=(?:ROUND\()?(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.SP]*|VAR[.SP]*)"
    r"\((?:\d+, ?)?(?:\$?([A-Z]+)\$?\d+:\$?\1\$?\d+|\w*\[[^][@]+\])\)(?:, ?\d+\))?",
    re.IGNORECASE,
)


def is_workbook(path: Path) -> bool:
    with reporting_damage(".xlsx or .npz"), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(path: Path, options: Options) -> Data:
    with reporting_damage(".xlsx"), contextlib.closing(_Workbook(path)) as book:
        name = _choose_sheet(book, options)
        cells = _without_margin(list(book.rows(name)))
    notes = [f"read the sheet {name!r}"] if len(book.names) > 1 else []
    try:
        layout = _layout(cells, options)
        notes += layout.notes
        chosen = choose_columns(layout.names, options, notes)
        check_size(len(cells), len(layout.names), "the sheet")
        cells = [row for row in cells if row[0] >= layout.first_line]
        # Only the numbers that were typed as text have a decimal mark.
        texts = ((n, [v if isinstance(v, str) else "" for v in values]) for n, values, _ in cells)
        decimal = options.decimal or detect_decimal(chosen.without_dropped(texts), "\t")
        rows = list(_as_text(cells, decimal))
        if comments := [line for line, row in rows if is_comment(row)]:
            notes.append(
                f"skipped {len(comments)} comment line(s), the first on line {comments[0]}"
            )
        table = Table.from_rows(layout.names, (r for r in rows if not is_comment(r[1])), decimal)
        summaries = frozenset(line for line, _, sums_up in cells if sums_up)
        return table_to_data(replace(table, summary_lines=summaries), chosen, options, notes)
    except InputError as error:
        raise InputError(f"sheet {name!r}: {error}") from error


class _Workbook:
    """A workbook opened twice, since openpyxl gives either the formulas or their saved values."""

    def __init__(self, path: Path) -> None:
        from openpyxl import load_workbook

        with zipfile.ZipFile(path) as archive:
            size = sum(
                f.file_size for f in archive.infolist() if f.filename.endswith((".xml", ".rels"))
            )
            if size > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to {size:,} bytes, beyond the limit of {MAX_UNPACKED_BYTES:,}; "
                    "save the sheet as CSV"
                )
            # Libraries that cannot calculate save 0 for each formula, and ask for a calculation.
            self._is_uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            is_strict = _STRICT in archive.read("xl/workbook.xml")
            # Given a path, openpyxl would judge by the suffix.
            self._file = _transitional(archive) if is_strict else path.open("rb")
        self._values, self._formulas = (
            load_workbook(self._file, read_only=True, data_only=saved, keep_links=False)
            for saved in (True, False)
        )
        self.names = [sheet.title for sheet in self._values.worksheets]
        self.visible = [name for name in self.names if self._values[name].sheet_state == "visible"]

    def close(self) -> None:
        self._file.close()

    def rows(self, name: str) -> Iterator[_Cells]:
        """The rows that are not empty, without empty cells at their ends."""
        sheets = self._values[name], self._formulas[name]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs declare too few
        for line, (saved, typed) in enumerate(zip(*sheets, strict=True), 1):
            values = [cell.value for cell in saved]
            formulas = [(i, cell) for i, cell in enumerate(typed) if cell.data_type == "f"]
            for column, _ in formulas:
                is_unsaved = values[column] is None and saved[column].data_type == "n"
                if is_unsaved or (self._is_uncalculated and values[column] == 0):
                    values[column] = UNSAVED_FORMULA
            while values and (values[-1] is None or not str(values[-1]).strip()):
                values.pop()
            if values:
                filled = len(formulas) + sum(
                    cell.data_type == "n" and cell.value is not None for cell in typed
                )
                yield line, values, 2 * sum(_sums_up(cell) for _, cell in formulas) > filled


def _transitional(archive: zipfile.ZipFile) -> BinaryIO:
    """Strict Open XML has the same cells under other namespaces, in which openpyxl sees nothing."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as usual:
        for member in archive.infolist():
            if member.filename.endswith((".xml", ".rels")):
                usual.writestr(member.filename, _STRICT_PART.sub(_USUAL_PART, archive.read(member)))
    return copy


def _sums_up(cell: Any) -> bool:
    """Whether the formula is a statistic of cells in its own column."""
    match = _OVER_A_COLUMN.fullmatch(str(cell.value))
    return match is not None and (match[1] or cell.column_letter).upper() == cell.column_letter


def _without_margin(cells: list[_Cells]) -> list[_Cells]:
    """The rows from the first column that is ever filled, since a table may begin anywhere."""
    starts = (next(i for i, value in enumerate(row) if value is not None) for _, row, _ in cells)
    margin = min(starts, default=0)
    return [(line, row[margin:], sums_up) for line, row, sums_up in cells]


def _as_text(cells: Sequence[_Cells], decimal: str) -> Iterator[Row]:
    """The rows as a CSV file would have them."""

    def text(value: Any) -> str:
        if isinstance(value, float):
            return repr(value).removesuffix(".0").replace(".", decimal)
        return "" if value is None else str(value)

    return ((line, [text(value) for value in values]) for line, values, _ in cells)


def _layout(cells: Sequence[_Cells], options: Options) -> Layout:
    below = [row for row in cells if row[0] >= (options.header_line or 1)]
    columns = max((len(values) for _, values, _ in below), default=0)
    return detect_layout(_as_text(below, "."), options, columns=columns)


def _choose_sheet(book: _Workbook, options: Options) -> str:
    """The sheet that is named, or else the only visible one that has a table with the targets."""
    if options.sheet is not None:
        found = matches(options.sheet, book.names)
        found = found or matches(options.sheet, [str(n + 1) for n in range(len(book.names))])
        if not found:
            raise InputError(f"--sheet: no sheet {options.sheet!r} (sheets: {listing(book.names)})")
        return book.names[found[0]]
    samples = {
        name: sample
        for name in book.visible
        if (sample := list(itertools.islice(book.rows(name), SAMPLE_ROWS)))
    }
    if not samples:
        raise InputError("the workbook is empty")
    tables, fitting = [], []
    for name, sample in samples.items():
        with contextlib.suppress(InputError):
            layout = _layout(_without_margin(sample), options)
            tables.append(name)
            choose_columns(layout.names, options, [])
            fitting.append(name)
    # With numbers for targets, a sheet whose header is in doubt could be meant as well.
    if all(map(str.isdecimal, options.targets)):
        fitting = [
            name for name, sample in samples.items() if name in fitting or _has_numbers(sample)
        ]
    candidates = fitting or tables or list(samples)
    if len(candidates) > 1:
        example = shlex.quote(candidates[0])
        raise InputError(
            f"the table could be on any of the sheets {listing(candidates)}; name one, as in "
            f"--sheet {example}"
        )
    return candidates[0]


def _has_numbers(sample: Sequence[_Cells]) -> bool:
    return sum(sum(isinstance(v, int | float) for v in values) > 1 for _, values, _ in sample) > 1

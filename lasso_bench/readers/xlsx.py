"""Read the cells of an Excel workbook (.xlsx) through openpyxl, with formulas' saved values."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from certifier.support.errors import InputError
from lasso_bench.readers.table import UNSAVED_FORMULA

MAX_UNPACKED_BYTES = 500_000_000  # some 12,000,000 cells
MAIN_PART = "xl/workbook.xml"

_XML_SUFFIXES = (".xml", ".rels")
_STRICT_PREFIX = b"http://purl.oclc.org/ooxml/"
_STRICT_NAMESPACE = re.compile(re.escape(_STRICT_PREFIX) + rb"(\w+)/")
_TRANSITIONAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"

# openpyxl's types of a cell.
_NUMBER = "n"
_FORMULA = "f"

# A statistic of a range within one column, such as B2:B9, or of a table's column, such as T[age].
_COLUMN_STATISTIC = re.compile(
    r"=(?:ROUND\()?(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.SP]*|VAR[.SP]*)"
    r"\((?:\d+, ?)?(?:\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?\d+|\w*\[[^][@]+\])\)"
    r"(?:, ?\d+\))?",
    re.IGNORECASE,
)


class SheetRow(NamedTuple):
    """The values in one row of a sheet, and its number."""

    line: int
    values: list[Any]
    is_summary: bool  # most of its numbers are formulas that summarise their own columns


class Workbook:
    """An .xlsx file, opened twice because openpyxl gives either formulas or their saved values."""

    def __init__(self, path: Path) -> None:
        from openpyxl import load_workbook

        with zipfile.ZipFile(path) as archive:
            _check_unpacked_size(archive)
            main_part = archive.read(MAIN_PART)
            # Libraries that cannot calculate save 0 for each formula, and ask for a calculation.
            self._is_uncalculated = b'fullCalcOnLoad="1"' in main_part
            if _STRICT_PREFIX in main_part:
                self._file = _to_transitional(archive)
            else:
                self._file = path.open("rb")  # given a path, openpyxl would judge by the suffix
        self._values = load_workbook(self._file, read_only=True, data_only=True, keep_links=False)
        self._formulas = load_workbook(self._file, read_only=True, keep_links=False)
        self.sheet_names = [sheet.title for sheet in self._values.worksheets]
        self.visible_sheet_names = [
            name for name in self.sheet_names if self._values[name].sheet_state == "visible"
        ]

    def close(self) -> None:
        self._file.close()

    def rows(self, sheet_name: str) -> Iterator[SheetRow]:
        """Yield a sheet's rows that are not empty, each without the empty cells at its end."""
        value_sheet = self._values[sheet_name]
        formula_sheet = self._formulas[sheet_name]
        # Some programs declare too few rows or columns.
        value_sheet.reset_dimensions()
        formula_sheet.reset_dimensions()
        for line, (saved, entered) in enumerate(zip(value_sheet, formula_sheet, strict=True), 1):
            values = [cell.value for cell in saved]
            for column, cell in enumerate(entered):
                if cell.data_type == _FORMULA and self._lacks_value(saved[column]):
                    values[column] = UNSAVED_FORMULA
            while values and (values[-1] is None or not str(values[-1]).strip()):
                values.pop()
            if values:
                yield SheetRow(line, values, is_summary=_is_summary_row(entered))

    def _lacks_value(self, saved: Any) -> bool:
        """Return whether a formula's cell was saved without a calculated value."""
        if saved.value is None:
            return saved.data_type == _NUMBER
        return self._is_uncalculated and saved.value == 0


def _check_unpacked_size(archive: zipfile.ZipFile) -> None:
    parts = [member for member in archive.infolist() if member.filename.endswith(_XML_SUFFIXES)]
    size = sum(part.file_size for part in parts)
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to {size:,} bytes, beyond the limit of {MAX_UNPACKED_BYTES:,}; "
            "save the sheet as CSV"
        )


def _to_transitional(archive: zipfile.ZipFile) -> BinaryIO:
    """Copy a Strict Open XML workbook into the usual namespaces, the only ones openpyxl reads."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for member in archive.infolist():
            if member.filename.endswith(_XML_SUFFIXES):
                xml = _STRICT_NAMESPACE.sub(_TRANSITIONAL_NAMESPACE, archive.read(member))
                copy.writestr(member.filename, xml)
    return file


def _is_summary_row(cells: Sequence[Any]) -> bool:
    """Return whether most of a row's numbers and formulas are statistics of their own columns."""
    formulas = [cell for cell in cells if cell.data_type == _FORMULA]
    numbers = sum(cell.data_type == _NUMBER and cell.value is not None for cell in cells)
    return 2 * sum(map(_summarizes_own_column, formulas)) > len(formulas) + numbers


def _summarizes_own_column(cell: Any) -> bool:
    statistic = _COLUMN_STATISTIC.fullmatch(str(cell.value))
    if statistic is None:
        return False
    column = statistic["column"] or cell.column_letter  # a table's column has no letter
    return column.upper() == cell.column_letter

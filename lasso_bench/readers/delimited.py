"""Read CSV, TSV and other delimited text, detecting the delimiter and the quotes."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.problems import Data
from lasso_bench.readers.cells import Row, detect_decimal, is_number
from lasso_bench.readers.columns import select_columns
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.header import is_comment
from lasso_bench.readers.layout import comment_note, detect_layout
from lasso_bench.readers.options import DELIMITERS, Options
from lasso_bench.readers.table import Table
from lasso_bench.readers.text import TextFile

_RULE = re.compile(r"[-=\s]*")  # a cell of an empty row, or of a horizontal rule
_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?')

# How much of the file's top is looked at.
_SAMPLE_LINE_LENGTH = 1000
_DELIMITER_SAMPLE_LINES = 100
_QUOTE_SAMPLE_LINES = 20
_HEADER_SAMPLE_LINES = 10

_ROWS_PER_SIZE_CHECK = 256


def read_delimited(text: TextFile, options: Options) -> Data:
    """Read features and targets from delimited text. The file is streamed, in several passes."""

    def raw_line(line: int) -> str:
        return next(text.lines_from(line)).strip(" \n")

    delimiter = options.delimiter or detect_delimiter(text)
    top_rows = read_rows(text, delimiter, first_line=options.header_line or 1)
    layout = detect_layout(top_rows, options, delimiter=delimiter, raw_line=raw_line)
    notes = text.notes + layout.notes
    selection = select_columns(layout.names, options, notes)
    _check_table_size(
        text,
        delimiter,
        first_line=layout.first_line,
        features=selection.feature_count(len(layout.names)),
    )
    comment_lines: set[int] = set()

    def data_rows() -> Iterator[Row]:
        for row in read_rows(text, delimiter, layout.first_line):
            if is_comment(row.cells):
                comment_lines.add(row.line)
            else:
                yield row

    decimal = options.decimal or detect_decimal(selection.without_dropped(data_rows()), delimiter)
    table = Table.from_rows(layout.names, data_rows(), decimal)
    if comment_lines:
        notes.append(comment_note(comment_lines))
    return table_to_data(table, selection, options, notes)


def read_rows(text: TextFile, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows of delimited text, each without the empty cells at its end.

    Empty rows and rules of dashes are skipped.
    """
    lines = text.lines_from(first_line)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    quote = _detect_quote(text, delimiter)
    reader = csv.reader(lines, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            next_line = first_line + reader.line_num
            # A stray quote would swallow the rows below it, up to the next one.
            if next_line - line > 1 and any(_contains_rows(cell, delimiter) for cell in cells):
                raise InputError(f"line {line}: a quote is not closed on its line")
            if not all(map(_RULE.fullmatch, cells)):
                yield Row(line, cells)
            line = next_line
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; check the quotes and --delimiter") from error


def _detect_quote(text: TextFile, delimiter: str) -> str:
    """Return the quote character of delimited text, which is usually the double quote.

    It is the single quote if that encloses a whole cell in the first lines, and no double quote
    occurs there.
    """
    first_lines = itertools.islice(text.lines(), _QUOTE_SAMPLE_LINES)
    sample = "".join(line[:_SAMPLE_LINE_LENGTH] for line in first_lines)
    separator = re.escape(delimiter)
    quoted_cell = re.search(rf"(^|{separator}) *'[^'\n]+' *({separator}|$)", sample, re.MULTILINE)
    if quoted_cell and '"' not in sample:
        return "'"
    return '"'


def _contains_rows(cell: str, delimiter: str) -> bool:
    """Return whether a cell of several lines seems to have swallowed rows of the table.

    It has if a line after its first splits at the delimiter into parts, at least half of them
    numbers.
    """
    _, *further_lines = cell.split("\n")
    for line in further_lines:
        parts = line.split(delimiter)
        if len(parts) > 1 and 2 * sum(map(is_number, parts)) >= len(parts):
            return True
    return False


def detect_delimiter(text: TextFile) -> str:
    """Return the delimiter that puts the most characters into cells that are numbers."""
    lines = (line[:_SAMPLE_LINE_LENGTH].strip("\n") for line in text.lines() if line.strip())
    sample = list(itertools.islice(lines, _DELIMITER_SAMPLE_LINES))
    if not sample:
        raise InputError("the file is empty")
    declaration = _EXCEL_DELIMITER_LINE.fullmatch(sample[0])
    if declaration:
        return declaration["delimiter"]

    scores = {delimiter: _numeric_length(sample, delimiter) for delimiter in DELIMITERS.values()}
    # Spaces also part words and thousands, so they count only if no other mark is on most lines.
    for delimiter in scores.keys() - {" ", ","}:
        if scores[delimiter] and 2 * sum(delimiter in line for line in sample) > len(sample):
            scores[" "] = 0
    # Commas between numbers may be decimal marks, unless a header has as many of them.
    if scores[","] and any(
        _is_comma_header(line, sample) for line in sample[:_HEADER_SAMPLE_LINES]
    ):
        scores[" "] = 0
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if not scores[best]:
        raise InputError(
            "found no rows of numbers in two or more columns; if it has any, check --delimiter"
        )
    return best


def _numeric_length(lines: Sequence[str], delimiter: str) -> int:
    """Count the characters in cells that are numbers, on the lines that the delimiter splits."""
    length = 0
    for line in lines:
        cells = _split_line(line, delimiter)
        if len(cells) > 1:
            length += sum(len(cell.strip()) for cell in cells if is_number(cell))
    return length


def _is_comma_header(line: str, sample: Sequence[str]) -> bool:
    """Return whether a line has commas and no numbers, and as many cells as most of `sample`."""
    if "," not in line or any(map(is_number, re.split("[, ]", line))):
        return False
    width = len(_split_line(line, ","))
    equally_wide = sum(len(_split_line(other, ",")) == width for other in sample)
    return 2 * equally_wide > len(sample) + 1  # the sample includes the line itself


def _split_line(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter))


def _check_table_size(text: TextFile, delimiter: str, *, first_line: int, features: int) -> None:
    """Count the lines of data, to refuse a table that is too large before any cell is parsed."""
    blank_characters = f' \t\n"{delimiter}'
    rows = 0
    for line in text.lines_from(first_line):
        if line.strip(blank_characters):
            rows += 1
            if rows % _ROWS_PER_SIZE_CHECK == 0:
                check_size(rows, features, "the table")
    check_size(rows, features, "the table")

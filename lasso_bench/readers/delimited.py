"""CSV, TSV and other delimited text, as rows of cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.problems import Data
from lasso_bench.readers.cells import detect_decimal, is_number
from lasso_bench.readers.columns import choose_columns
from lasso_bench.readers.design import table_to_data
from lasso_bench.readers.layout import Layout, detect_layout, is_comment
from lasso_bench.readers.options import DELIMITERS, Options
from lasso_bench.readers.table import Row, Table
from lasso_bench.readers.text import TextFile

_RULE = re.compile(r"[-=\s]*")


def read_delimited(text: TextFile, options: Options) -> Data:
    delimiter = options.delimiter or detect_delimiter(text)
    layout = detect_layout(
        read_rows(text, delimiter, options.header_line or 1),
        options,
        delimiter,
        lambda line: next(itertools.islice(text.lines(), line - 1, None)).strip(" \n"),
    )
    notes = text.notes + layout.notes
    chosen = choose_columns(layout.names, options, notes)
    width = len(layout.names)
    _check_height(text, delimiter, layout, width - len(chosen.targets) - len(chosen.dropped))
    comments: set[int] = set()

    def rows() -> Iterator[Row]:
        for line, cells in read_rows(text, delimiter, layout.first_line):
            if is_comment(cells):
                comments.add(line)
            else:
                yield line, cells

    decimal = options.decimal or detect_decimal(chosen.without_dropped(rows()), delimiter)
    table = Table.from_rows(layout.names, rows(), decimal)
    if comments:
        notes.append(f"skipped {len(comments)} comment line(s), the first on line {min(comments)}")
    return table_to_data(table, chosen, options, notes)


def read_rows(text: TextFile, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that are neither empty nor a rule of dashes, without empty cells at their ends."""
    lines: Iterator[str] = itertools.islice(text.lines(), first_line - 1, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(
        lines, delimiter=delimiter, quotechar=_quote(text, delimiter), skipinitialspace=True
    )
    line = first_line
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            # A stray quote would swallow the rows below it, up to the next one.
            if first_line + reader.line_num - line > 1 and any(
                "\n" in cell and _holds_rows(cell, delimiter) for cell in cells
            ):
                raise InputError(f"line {line}: a quote is not closed on its line")
            if not all(_RULE.fullmatch(cell) for cell in cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; check the quotes and --delimiter") from error


def _quote(text: TextFile, delimiter: str) -> str:
    """Single quotes, if they enclose whole cells at the top and no double quote stands there."""
    top = "".join(line[:1000] for line in itertools.islice(text.lines(), 20))
    edge = re.escape(delimiter)
    quoted = re.search(rf"(^|{edge}) *'[^'\n]+' *({edge}|$)", top, re.MULTILINE)
    return "'" if quoted and '"' not in top else '"'


def _holds_rows(cell: str, delimiter: str) -> bool:
    parts = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(part) > 1 and 2 * sum(map(is_number, part)) >= len(part) for part in parts)


def detect_delimiter(text: TextFile) -> str:
    """The delimiter that puts the most characters into cells that are numbers."""
    filled = (line[:1000].strip("\n") for line in text.lines() if line.strip())
    sample = list(itertools.islice(filled, 100))
    if not sample:
        raise InputError("the file is empty")
    if declared := re.fullmatch(r'"?sep=(.)"?', sample[0]):  # Excel's own hint
        return declared[1]

    def score(delimiter: str) -> int:
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in sample]
        cells = (cell for row in rows if len(row) > 1 for cell in row)
        return sum(len(cell.strip()) for cell in cells if is_number(cell))

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS.values()}
    # Spaces also part words and thousands, so they count only if no other mark is on most lines.
    for delimiter in scores.keys() - {" ", ","}:
        if scores[delimiter] and 2 * sum(delimiter in line for line in sample) > len(sample):
            scores[" "] = 0
    # Commas between numbers may be decimal marks, unless a header has as many of them.
    if scores[","] and any(_is_comma_header(line, sample) for line in sample[:10]):
        scores[" "] = 0
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError(
            "found no rows of numbers in two or more columns; if it has any, check --delimiter"
        )
    return best


def _is_comma_header(line: str, sample: Sequence[str]) -> bool:
    if "," not in line or any(map(is_number, re.split("[, ]", line))):
        return False
    widths = [len(next(csv.reader([row]))) for row in (line, *sample)]
    return 2 * widths[1:].count(widths[0]) > len(sample) + 1


def _check_height(text: TextFile, delimiter: str, layout: Layout, features: int) -> None:
    """Count the lines, so that a table beyond the limit ends before any parsing."""
    blank = f' \t\n"{delimiter}'
    count = 0
    for line in itertools.islice(text.lines(), layout.first_line - 1, None):
        if line.strip(blank):
            count += 1
            if count % 256 == 0:
                check_size(count, features, "the table")
    check_size(count, features, "the table")

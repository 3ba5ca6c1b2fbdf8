"""Work out a table's column names and the line on which its data begin, from its first rows."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.readers.cells import Row, is_number, is_text
from lasso_bench.readers.header import TableStart, TableTop, find_header, is_comment
from lasso_bench.readers.names import column_numbers
from lasso_bench.readers.numeric_header import start_with_row_labels
from lasso_bench.readers.options import Options

SAMPLE_ROWS = 200
_SAMPLE_CELLS = 200_000  # a wide table is sampled in fewer rows
_MIN_SAMPLE_ROWS = 5
_MAX_COUNT_DIGITS = 9


@dataclass(frozen=True)
class Layout:
    """A table's column names, the line of its first row of data, and notes for the user."""

    names: list[str]  # "" for a column without a name
    first_line: int
    notes: list[str]


def detect_layout(
    rows: Iterator[Row],
    options: Options,
    *,
    delimiter: str = "\t",
    raw_line: Callable[[int], str] = lambda line: "",
    min_columns: int = 0,
) -> Layout:
    """Find a table's header and its first row of data, below any titles and comments.

    `rows` begin at --header-line, if that is given. `raw_line(number)` returns a line as it is in
    the file, with its quotes. `min_columns` is for a format such as a sheet, whose width is known.
    """
    sample = _take_sample(rows)
    if options.header_line and (not sample or sample[0].line != options.header_line):
        raise InputError(f"--header-line {options.header_line}: that line is empty or absent")
    top = TableTop(sample, width=_usual_width(sample), delimiter=delimiter, raw_line=raw_line)

    if options.header_line:
        start = TableStart(header=0, data=1)
    elif _starts_with_counts(top, is_whole_table=next(rows, None) is None):
        start = TableStart(header=None, data=1)
    elif options.header_line == 0:
        start = TableStart(header=None, data=0)
    else:
        start = find_header(top, options)
    if start.data == len(sample):
        raise InputError("there are no rows of data below the header")
    first_line = sample[start.data].line

    if start.header is None:
        columns = max(top.width, min_columns)
        notes = _skipped_text_notes(sample[: start.data])
        notes.append(f"no header: the columns are numbered 1 to {columns}")
        return Layout(column_numbers(columns), first_line, notes)

    header = sample[start.header]
    notes = _skipped_text_notes(sample[: start.header])
    names = top.names_in(header)
    _, *names_after_corner = names  # the corner may name the row labels
    if options.header_line is None and all(map(is_number, names_after_corner)):
        notes.append(f"line {header.line} is the header, with numbers as names")
    names += [""] * (min_columns - len(names))
    names = _add_unnamed_columns(names, top, header=header, data=sample[start.data :])
    return Layout(names, first_line, notes)


def comment_note(lines: Collection[int]) -> str:
    return f"skipped {len(lines)} comment line(s), the first on line {min(lines)}"


def _take_sample(rows: Iterator[Row]) -> list[Row]:
    sample: list[Row] = []
    cell_count = 0
    for row in rows:
        check_size(1, len(row.cells), "the table")
        sample.append(row)
        cell_count += len(row.cells)
        has_enough_cells = len(sample) >= _MIN_SAMPLE_ROWS and cell_count > _SAMPLE_CELLS
        if len(sample) == SAMPLE_ROWS or has_enough_cells:
            break
    return sample


def _usual_width(sample: Sequence[Row]) -> int:
    """Return the most common length of the rows that hold numbers, and the larger in a tie."""
    widths = Counter(
        len(cells) for _, cells in sample if not is_comment(cells) and any(map(is_number, cells))
    )
    if not widths:
        raise InputError("found no rows of numbers; check --delimiter and --header-line")
    return max(widths, key=lambda width: (widths[width], width))


def _starts_with_counts(top: TableTop, *, is_whole_table: bool) -> bool:
    """Return whether the first row states the numbers of rows and features, as in scikit-learn.

    The CSV files that ship with scikit-learn begin so. `is_whole_table` says whether `top` holds
    all the rows of the table.
    """
    first, *below = top.rows
    cells = [cell.strip() for cell in first.cells]
    counts = cells[:2]
    if len(counts) < 2 or not all(map(_is_count, counts)):
        return False
    rows, features = map(int, counts)
    if features not in (top.width - 1, top.width):
        return False
    looks_like_data = len(cells) == top.width and not any(map(is_text, cells))
    has_text_below = bool(below) and any(map(is_text, below[0].cells))
    if looks_like_data or has_text_below:
        return False
    if is_whole_table:
        return rows == len(below)
    return rows > len(below)


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= _MAX_COUNT_DIGITS


def _skipped_text_notes(skipped: Sequence[Row]) -> list[str]:
    if not skipped:
        return []
    if len(skipped) == 1:
        return [f"skipped the text on line {skipped[0].line}"]
    return [f"skipped the text on lines {skipped[0].line} to {skipped[-1].line}"]


def _add_unnamed_columns(
    names: list[str], top: TableTop, *, header: Row, data: Sequence[Row]
) -> list[str]:
    """Return a header's names, with "" added for each column that the header does not name.

    Those are a column of row labels on the left, and the header's empty cells on the right. Raise
    InputError if the header is still shorter than most rows.
    """
    # R's write.table gives the row names no header cell. Unquoted decimal commas make rows longer
    # too, so between commas an unquoted first cell is a label only if it counts the rows.
    any_order = top.delimiter != "," or top.raw_line(data[0].line).startswith('"')
    if len(names) == top.width - 1 and start_with_row_labels(data, any_order=any_order):
        names = ["", *names]
    raw_header = top.raw_line(header.line)
    trailing_delimiters = len(raw_header) - len(raw_header.rstrip(top.delimiter))
    names = names + [""] * trailing_delimiters
    if len(names) < top.width:
        hint = "; are there decimal commas without quotes?" if top.delimiter == "," else ""
        raise InputError(
            f"the header on line {header.line} has {len(names)} cells, but most rows have "
            f"{top.width}; give every column a name, or check --delimiter and --header-line{hint}"
        )
    return names

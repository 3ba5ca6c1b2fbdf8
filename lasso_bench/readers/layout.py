"""How a table is laid out: its delimiter, its header, and where the data begin."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from certifier.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.readers.cells import is_missing, is_number, is_text
from lasso_bench.readers.columns import fold, tidy
from lasso_bench.readers.options import DELIMITERS, Options
from lasso_bench.readers.text import TextFile

Row = tuple[int, list[str]]  # a line number, and the cells that begin there

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 200_000


@dataclass(frozen=True)
class Layout:
    names: list[str]  # "" for a column without a name
    first_line: int  # of the data
    notes: list[str]


def read_rows(text: TextFile, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that are not empty, without empty cells at their ends."""
    lines: Iterator[str] = itertools.islice(text.lines(), first_line - 1, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
            if cells:
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; check the quotes and --delimiter") from error


def _holds_rows(cell: str, delimiter: str) -> bool:
    parts = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(part) > 1 and 2 * sum(map(is_number, part)) >= len(part) for part in parts)


def is_comment(cells: Sequence[str]) -> bool:
    """Whether the row starts with #, and not as "#N/A" or "#12" do in a row of data."""
    return cells[0].startswith("#") and (
        cells[0] == "#" or cells[0].startswith("# ") or not any(map(is_number, cells[1:]))
    )


def detect_delimiter(text: TextFile) -> str:
    """The delimiter that puts the most characters into cells that are numbers."""
    filled = (line[:1000].strip("\n") for line in text.lines() if line.strip())
    sample = list(itertools.islice(filled, 100))
    if not sample:
        raise InputError("the file is empty")
    if declared := re.fullmatch(r'"?sep=(.)"?', sample[0]):  # Excel's own hint
        return declared[1]

    def score(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter)) for line in sample)
        cells = (cell for row in rows if len(row) > 1 for cell in row)
        return sum(len(cell.strip()) for cell in cells if is_number(cell))

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS.values()}
    # Spaces also part words and thousands, so they count only if no other mark is on most lines.
    for delimiter in scores.keys() - {" ", ","}:
        if scores[delimiter] and 2 * sum(delimiter in line for line in sample) > len(sample):
            scores[" "] = 0
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError("found no rows of numbers in two or more columns; check --delimiter")
    return best


def detect_layout(text: TextFile, delimiter: str, options: Options) -> Layout:
    sample: list[Row] = []
    cells_seen = 0
    for row in read_rows(text, delimiter, options.header_line or 1):
        check_size(1, len(row[1]), "the table")
        sample.append(row)
        cells_seen += len(row[1])
        if len(sample) == _SAMPLE_ROWS or (len(sample) > 4 and cells_seen > _SAMPLE_CELLS):
            break
    if options.header_line and (not sample or sample[0][0] != options.header_line):
        raise InputError(f"--header-line {options.header_line}: that line is empty or absent")
    numeric = [row for row in sample if not is_comment(row[1]) and any(map(is_number, row[1]))]
    if not numeric:
        raise InputError("found no rows of numbers; check --delimiter and --header-line")
    widths = Counter(len(cells) for _, cells in numeric)
    width = max(widths, key=lambda size: (widths[size], size))

    if options.header_line is None:
        header, start = _find_header(sample, width, delimiter, options)
    else:
        header, start = (0, 1) if options.header_line else (None, 0)
    if start == len(sample):
        raise InputError("there are no rows of data below the header")
    first_line = sample[start][0]
    above = sample[: start if header is None else header]
    notes = [f"skipped the text on lines {above[0][0]} to {above[-1][0]}"] if above else []
    if len(above) == 1:
        notes = [f"skipped the text on line {above[0][0]}"]
    if header is None:
        notes.append(f"no header: the columns are numbered 1 to {width}")
        return Layout([str(number + 1) for number in range(width)], first_line, notes)

    names = _names(sample[header][1], delimiter, width)
    if len(names) == width - 1 and _are_row_labels([cells[0] for _, cells in sample[start:]]):
        names.insert(0, "")  # R's write.table gives the row names no header cell
    if len(names) < width:
        cause = "; are there decimal commas without quotes?" if delimiter == "," else ""
        raise InputError(
            f"the header on line {sample[header][0]} has {len(names)} cells, but most rows have "
            f"{width}; give every column a name, or check --delimiter and --header-line{cause}"
        )
    return Layout(names, first_line, notes)


def _are_row_labels(cells: Sequence[str]) -> bool:
    counted = [str(number + 1) for number in range(len(cells))]
    return list(cells) == counted or all(map(is_text, cells))


def _names(cells: Sequence[str], delimiter: str, width: int) -> list[str]:
    names = [tidy(cell) for cell in cells]
    if names[0] == "#" and delimiter == " " and len(names) > width:  # as numpy.savetxt writes
        del names[0]
    names[0] = names[0].removeprefix("# ")
    return ["" if re.fullmatch(r"Unnamed: \d+(\.\d+)?", name) else name for name in names]


def _find_header(
    sample: Sequence[Row], width: int, delimiter: str, options: Options
) -> tuple[int | None, int]:
    """The positions in the sample of the header, if any, and of the first row of data."""
    wanted = {fold(name) for name in options.targets if not is_number(name)}
    below = [cells for _, cells in sample[len(sample) // 2 :]][:20]
    numeric = [
        any(column < len(cells) and is_number(cells[column]) for cells in below)
        for column in range(width)
    ]

    def has_targets(cells: Sequence[str]) -> bool:
        return wanted <= set(map(fold, _names(cells, delimiter, width)))

    header = None
    for position, (line, cells) in enumerate(sample):
        filled = sum(bool(cell.strip()) for cell in cells)
        names = _names(cells, delimiter, width)
        if wanted and filled >= max(2, width / 2) and has_targets(cells):
            # A line such as "Target,y" gives way to a fuller header just below it.
            below_it = (row for _, row in sample[position + 1 :][:10] if has_targets(row))
            if not any(len(row) >= len(cells) and not any(map(is_number, row)) for row in below_it):
                return position, position + 1
        if is_comment(cells):
            header = position if len(names) == width else header
            continue
        judged = [cell for cell, number in zip(cells, numeric, strict=False) if number]
        numbers = sum(map(is_number, judged))
        words = sum(map(is_text, judged))
        short = filled <= max(1, width / 2) or (numbers > 0 and len(cells) < width)
        if short and (words or not numbers) and is_text(next(filter(str.strip, cells))):
            continue  # a title, or a line such as "Year,2024"
        if not numbers and (words or not all(map(is_missing, judged))):
            if header is not None and not wanted and not is_comment(sample[header][1]):
                raise InputError(
                    f"line {sample[header][0]} or line {line} could be the header; "
                    "give --header-line, or name the target"
                )
            header = position
        elif header is not None:
            return header, header + 1
        elif not names[0] and _count_up(names[1:]):  # pandas' default names, beside its index
            return position, position + 1
        elif words or _count_up(names):
            named = f" (no cell of it is {options.targets[0]!r})" if wanted else ""
            raise InputError(
                f"line {line} could be the header or data{named}; "
                f"give --header-line {line}, or --header-line 0 if it is data"
            )
        else:
            return None, position
    return header, len(sample)


def _count_up(names: Sequence[str]) -> bool:
    return list(names) == [str(number) for number in range(len(names))]

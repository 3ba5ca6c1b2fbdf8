"""How a table is laid out: its header, and where the data begin."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.readers.cells import is_missing, is_number, is_text, parse_number
from lasso_bench.readers.columns import fold, is_index_name, tidy
from lasso_bench.readers.options import Options
from lasso_bench.readers.table import Row

SAMPLE_ROWS = 200
_SAMPLE_CELLS = 200_000


@dataclass(frozen=True)
class Layout:
    names: list[str]  # "" for a column without a name
    first_line: int  # of the data
    notes: list[str]


def is_comment(cells: Sequence[str]) -> bool:
    """Whether the row starts with #, and not as "#N/A" or "#12" do in a row of data."""
    return (
        cells[0].startswith("#")
        and not is_missing(cells[0])
        and (cells[0] == "#" or cells[0].startswith("# ") or not any(map(is_number, cells[1:])))
    )


def detect_layout(
    rows: Iterator[Row],
    options: Options,
    delimiter: str = "\t",
    written: Callable[[int], str] = lambda line: "",
    columns: int = 0,
) -> Layout:
    """`rows` begin at --header-line, if it is given. `written` gives a line with its quotes.

    `columns` is their number, in a format where every cell has its place.
    """
    sample: list[Row] = []
    cells_seen = 0
    for row in rows:
        check_size(1, len(row[1]), "the table")
        sample.append(row)
        cells_seen += len(row[1])
        if len(sample) == SAMPLE_ROWS or (len(sample) > 4 and cells_seen > _SAMPLE_CELLS):
            break
    if options.header_line and (not sample or sample[0][0] != options.header_line):
        raise InputError(f"--header-line {options.header_line}: that line is empty or absent")
    numeric = [row for row in sample if not is_comment(row[1]) and any(map(is_number, row[1]))]
    if not numeric:
        raise InputError("found no rows of numbers; check --delimiter and --header-line")
    widths = Counter(len(cells) for _, cells in numeric)
    width = max(widths, key=lambda size: (widths[size], size))

    if not options.header_line and _is_count_line(sample, width, is_whole=next(rows, None) is None):
        header, start = None, 1
    elif options.header_line is None:
        header, start = _find_header(sample, width, delimiter, options, written)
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
        width = max(width, columns)
        notes.append(f"no header: the columns are numbered 1 to {width}")
        return Layout([str(number + 1) for number in range(width)], first_line, notes)

    names = _names(sample[header][1], delimiter, width)
    if all(map(is_number, names[1:])) and options.header_line is None:
        notes.append(f"line {sample[header][0]} is the header, with numbers as names")
    names += [""] * (columns - len(names))
    # R's write.table gives the row names no header cell. Decimal commas make rows longer too.
    unordered = delimiter != "," or written(first_line).startswith('"')
    if len(names) == width - 1 and _are_row_labels(sample[start:], unordered=unordered):
        names.insert(0, "")
    heading = written(sample[header][0])
    names += [""] * (len(heading) - len(heading.rstrip(delimiter)))  # columns without a name
    if len(names) < width:
        cause = "; are there decimal commas without quotes?" if delimiter == "," else ""
        raise InputError(
            f"the header on line {sample[header][0]} has {len(names)} cells, but most rows have "
            f"{width}; give every column a name, or check --delimiter and --header-line{cause}"
        )
    return Layout(names, first_line, notes)


def _is_count_line(sample: Sequence[Row], width: int, is_whole: bool) -> bool:
    """Whether the first row gives the numbers of rows and features, as in scikit-learn's files."""
    cells, below = [cell.strip() for cell in sample[0][1]], len(sample) - 1
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells[:2]):
        return False
    rows, features = map(int, cells[:2])
    fits = features in (width - 1, width) and (rows == below if is_whole else rows > below)
    is_like_data = len(cells) == width and not any(map(is_text, cells))
    has_text_below = below and any(map(is_text, sample[1][1]))
    return fits and not (is_like_data or has_text_below)


def _are_row_labels(rows: Sequence[Row], *, unordered: bool = True) -> bool:
    """Whether the rows begin with text, or with whole numbers that differ."""
    labels = [cells[0].strip() for _, cells in rows]
    numbers = [label for label in labels if is_number(label)]
    if 2 * len(numbers) < len(labels):
        return 2 * sum(map(is_text, labels)) > len(labels)
    if unordered:
        return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
    return any(numbers == [str(n + first) for n in range(len(numbers))] for first in (0, 1))


def column_name(cell: str) -> str:
    """The name in a header's cell; "" also for those that pandas makes up."""
    name = tidy(cell)
    return "" if re.fullmatch(r"Unnamed: \d+(\.\d+)?|__index_level_\d+__", name) else name


def _names(cells: Sequence[str], delimiter: str, width: int) -> list[str]:
    names = [column_name(cell) for cell in cells]
    if names[0] == "#" and delimiter == " " and len(names) > width:  # as numpy.savetxt writes
        del names[0]
    names[0] = names[0].removeprefix("# ")
    return names


def _find_header(
    sample: Sequence[Row],
    width: int,
    delimiter: str,
    options: Options,
    written: Callable[[int], str],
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
        else:
            verdict = _judge_numbers(names, sample[position:], width, options, written)
            if verdict == "header":
                return position, position + 1
            if not verdict and not words:
                return None, position
            named = f" (no cell of it is {options.targets[0]!r})" if wanted else ""
            raise InputError(
                f"line {line} could be the header or data{named}; "
                f"give --header-line {line}, or --header-line 0 if it is data"
            )
    return header, len(sample)


def _judge_numbers(
    names: Sequence[str],
    rows: Sequence[Row],
    width: int,
    options: Options,
    written: Callable[[int], str],
) -> Literal["header", "unsure"] | None:
    """What the first of the rows is, given that it holds numbers; None if it is plainly data."""
    (line, _), *below = rows
    if not below:
        return None
    given = [name for name in (*options.targets, *options.drop) if name in names]
    if any(not name.isdecimal() or not 1 <= int(name[:18]) <= width for name in given):
        return "header"  # that name can be no position
    numbers = [name for name in names if is_number(name)]
    steps, others = _steps(names), [_steps(cells) for _, cells in below]
    rises = bool(steps) and min(steps) > 0 and _are_whole(names)
    if (not names[0] or len(names) == width - 1) and _are_row_labels(below):
        if rises and (set(steps) == {1} or not names[0]):
            return "header"  # as R and pandas write, above their row names
        if not names[0] or all(len(cells) == width for _, cells in below):
            return "unsure"
    is_even = len(set(steps)) == 1 and 2 * others.count(steps) <= len(others)
    if not rises:  # but perhaps like wavelengths
        is_axis = len(steps) > 2 and _are_monotone(steps)
        is_axis &= 2 * sum(map(_are_monotone, others)) <= len(others)
        return "unsure" if is_axis and (is_even or len(steps) > 6) else None
    is_quoted = written(line).endswith('"') and not written(below[0][0]).endswith('"')
    if is_quoted or (is_text(names[0]) and is_index_name(names[0])):
        return "header"
    if (numbers[0] == "0" and set(steps) == {1}) or (
        is_even and (steps[1:] or numbers == ["1", "2"])
    ):
        return "unsure"
    is_alone = not any(_are_whole(cells) and _are_monotone(_steps(cells)) for _, cells in below)
    has_fractions = not any(_are_whole(cells) for _, cells in below)
    return "unsure" if is_alone and len(steps) > (2 if has_fractions else 6) else None


def _steps(cells: Sequence[str]) -> list[float]:
    """The steps from each of a row's first numbers to the next."""
    numbers = (parse_number(cell.replace(",", "."), ".") for cell in cells[:30])
    pairs = itertools.pairwise(number for number in numbers if number is not None)
    return [round(second - first, 9) for first, second in pairs]


def _are_monotone(steps: Sequence[float]) -> bool:
    return bool(steps) and (min(steps) > 0 or max(steps) < 0)


def _are_whole(cells: Sequence[str]) -> bool:
    return all(cell.strip().isdecimal() for cell in cells[:30] if is_number(cell))

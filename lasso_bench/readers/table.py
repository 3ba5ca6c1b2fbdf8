"""Hold a table from a file of any format as a matrix of numbers, with its text cells beside it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, Mask
from lasso_bench.readers.cells import Row, parse_number
from lasso_bench.readers.names import display_names, tidy

if TYPE_CHECKING:
    import pandas as pd

# What a workbook's reader puts in a cell whose value is unknown. It is text, since a header may
# hold such a cell too and is then shown.
UNSAVED_FORMULA = "a formula without a saved value"

_BLOCK_CELLS = 500_000  # that are parsed at once
_MAX_LISTED_ROWS = 6


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a data file: the numbers in a matrix, and the text cells by column."""

    header: Sequence[str]  # "" for a column without a name
    values: Array  # NaN where a cell is no number
    # For each column that has any, the cells that are neither numbers nor empty, by their row.
    words: dict[int, "pd.Series"] = field(default_factory=dict)
    lines: NDArray[np.int64] | None = None  # of each row, where the format has lines
    decimal: str = "."
    # What the file itself declares: categories with their order, an index, rows of totals.
    levels: dict[int, list[str]] = field(default_factory=dict)
    index_columns: frozenset[int] = frozenset()
    summary_lines: frozenset[int] = frozenset()

    @classmethod
    def from_rows(cls, header: Sequence[str], rows: Iterator[Row], decimal: str) -> "Table":
        """Parse rows of text into a table, a block at a time to save memory."""
        import pandas as pd
        import pyarrow as pa

        width = len(header)
        block_rows = 1 + _BLOCK_CELLS // width
        lines: list[int] = []
        number_blocks = []
        word_blocks = []
        while True:
            cells, block_lines = _flatten(itertools.islice(rows, block_rows), width)
            if not cells:
                break
            numbers, words = parse_cells(pa.array(cells, pa.large_string()), decimal)
            number_blocks.append(numbers.reshape(-1, width))
            word_blocks.append(words.set_axis(words.index + len(lines) * width))
            lines += block_lines
        if not number_blocks:
            raise InputError("there are no rows of data")

        all_words = pd.concat(word_blocks)  # indexed by row × width + column
        words_by_column = {}
        for column, words in all_words.groupby(all_words.index % width):
            words_by_column[int(column)] = words.set_axis(words.index // width)
        return cls(
            header,
            values=np.concatenate(number_blocks),
            words=words_by_column,
            lines=np.array(lines),
            decimal=decimal,
        )

    @cached_property
    def names(self) -> list[str]:
        """The header, with a name such as "column 3" for each column that has none."""
        return display_names(self.header)

    def words_in_column(self, column: int, rows: Mask) -> "pd.Series":
        """Return a column's text cells in the selected rows, indexed by row."""
        import pandas as pd

        if column not in self.words:
            return pd.Series([], index=np.array([], int), dtype=object)
        words = self.words[column]
        return words[rows[words.index]]

    def words_in_row(self, row: int) -> list[str]:
        return [words[row] for words in self.words.values() if row in words.index]

    def with_missing(self, marks: Sequence[str]) -> "Table":
        """Return the table with each cell emptied that holds one of the marks, such as -999."""
        if not marks:
            return self
        parsed = [parse_number(mark, self.decimal) for mark in marks]
        numbers = [number for number in parsed if number is not None]
        texts = [tidy(mark) for mark in marks]
        return replace(
            self,
            values=np.where(np.isin(self.values, numbers), np.nan, self.values),
            words={column: cells[~cells.isin(texts)] for column, cells in self.words.items()},
        )

    def describe_cell(self, row: int, column: int) -> str:
        """Say where a cell is, as in "row 3 (line 5), column 'age'"."""
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row + 1}{line}, column {self.names[column]!r}"

    def describe_rows(self, rows: Sequence[int]) -> str:
        """Say where the user finds some rows in the file, as in "lines 4, 9"."""
        listed = rows[:_MAX_LISTED_ROWS]
        if self.lines is None:
            noun = "row"
            numbers = [str(row + 1) for row in listed]
        else:
            noun = "line"
            numbers = [str(self.lines[row]) for row in listed]
        if len(rows) > 1:
            noun += "s"
        text = f"{noun} {', '.join(numbers)}"
        if len(rows) > len(listed):
            text += f" and {len(rows) - len(listed):,} more"
        return text


def _flatten(rows: Iterable[Row], width: int) -> tuple[list[str], list[int]]:
    """Return the cells of the rows in one list, each row padded to `width`, and the rows' lines."""
    all_cells: list[str] = []
    lines = []
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"line {line} has {len(cells)} cells, but the table has {width} columns; "
                "check that line for a stray delimiter or cell"
            )
        all_cells += cells + [""] * (width - len(cells))
        lines.append(line)
    return all_cells, lines


def parse_cells(cells: Any, decimal: str) -> tuple[Array, "pd.Series"]:
    """Split an Arrow array of text into its numbers and its other cells.

    Return an array with NaN where a cell is no number, and a series, indexed by position, of the
    cells that are neither numbers nor empty.
    """
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    # Arrow converts the plain numbers.
    cells = pc.utf8_trim_whitespace(cells.fill_null(""))
    plain_number = rf"^-?(\d+[{decimal}]?\d*|[{decimal}]\d+)([eE][-+]?\d+)?$"
    plain = pc.if_else(pc.match_substring_regex(cells, plain_number), cells, None)
    if decimal == ",":
        plain = pc.replace_substring(plain, ",", ".")
    numbers = np.array(plain.cast(pa.float64()).to_numpy(zero_copy_only=False))

    # Python parses any other spelling, once however often it is used.
    others = np.flatnonzero(~np.isfinite(numbers))
    encoded = cells.take(others).dictionary_encode()
    codes = encoded.indices.to_numpy()
    spellings = encoded.dictionary.to_pylist()
    parsed = np.array([parse_number(text, decimal) for text in spellings], dtype=float)
    tidied = np.array([tidy(text) for text in spellings], dtype=object)
    numbers[others] = parsed[codes]
    words = pd.Series(tidied[codes], index=others, dtype=object)
    return numbers, words[np.isnan(numbers[others]) & (words != "")]

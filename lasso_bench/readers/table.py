"""A table as every format gives it: the cells that are numbers, and beside them the others."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from certifier.support.errors import InputError
from lasso_bench.inputs import Array
from lasso_bench.readers.cells import parse_number
from lasso_bench.readers.columns import shown_names, tidy

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[int, list[str]]  # a line number, and the cells that begin there
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]  # positions in a table

UNSAVED_FORMULA = "a formula without a saved value"
_BLOCK_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Table:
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
        import pandas as pd
        import pyarrow as pa

        width = len(header)
        lines: list[int] = []
        blocks, texts = [], []
        while True:
            top = len(lines)
            flat: list[str] = []
            for line, cells in itertools.islice(rows, 1 + _BLOCK_CELLS // width):
                if len(cells) > width:
                    raise InputError(
                        f"line {line} has {len(cells)} cells, but the table has {width} columns; "
                        "check that line for a stray delimiter or cell"
                    )
                flat += cells + [""] * (width - len(cells))
                lines.append(line)
            if not flat:
                break
            numbers, words = parse_cells(pa.array(flat, pa.large_string()), decimal)
            blocks.append(numbers.reshape(-1, width))
            texts.append(words.set_axis(words.index + top * width))
        if not blocks:
            raise InputError("there are no rows of data")
        words = pd.concat(texts)
        by_column = {
            int(column): cells.set_axis(cells.index // width)
            for column, cells in words.groupby(words.index % width)
        }
        return cls(header, np.concatenate(blocks), by_column, np.array(lines), decimal)

    @cached_property
    def names(self) -> list[str]:
        return shown_names(self.header)

    def words_of(self, column: int, rows: Mask) -> "pd.Series":
        import pandas as pd

        if column not in self.words:
            return pd.Series([], index=np.array([], int), dtype=object)
        return self.words[column][rows[self.words[column].index]]

    def without_marks(self, marks: Sequence[str]) -> "Table":
        """The table with the cells that hold one of these marks emptied."""
        if not marks:
            return self
        numbers = [n for mark in marks if (n := parse_number(mark, self.decimal)) is not None]
        spelt = [tidy(mark) for mark in marks]
        return replace(
            self,
            values=np.where(np.isin(self.values, numbers), np.nan, self.values),
            words={column: cells[~cells.isin(spelt)] for column, cells in self.words.items()},
        )

    def place(self, row: int, column: int) -> str:
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row + 1}{line}, column {self.names[column]!r}"

    def named_rows(self, rows: Sequence[int]) -> str:
        """Rows as the user finds them in the file, such as "lines 4, 9"."""
        unit = "row" if self.lines is None else "line"
        numbers = [row + 1 if self.lines is None else self.lines[row] for row in rows[:6]]
        more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
        units = f"{unit}s" if len(rows) > 1 else unit
        return f"{units} {', '.join(map(str, numbers))}{more}"


def parse_cells(cells: Any, decimal: str) -> tuple[Array, "pd.Series"]:
    """The numbers in an Arrow array of text, and by position its other cells that are not empty.

    Arrow converts the plain numbers. Any other spelling is looked at once, however often used.
    """
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc

    cells = pc.utf8_trim_whitespace(cells.fill_null(""))
    pattern = rf"^-?(\d+[{decimal}]?\d*|[{decimal}]\d+)([eE][-+]?\d+)?$"
    plain = pc.if_else(pc.match_substring_regex(cells, pattern), cells, None)
    plain = pc.replace_substring(plain, ",", ".") if decimal == "," else plain
    numbers = np.array(plain.cast(pa.float64()).to_numpy(zero_copy_only=False))
    others = np.flatnonzero(~np.isfinite(numbers))
    encoded = cells.take(others).dictionary_encode()
    codes, spellings = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    numbers[others] = np.array([parse_number(text, decimal) for text in spellings], float)[codes]
    words = pd.Series(np.array([tidy(text) for text in spellings], object)[codes], others, object)
    return numbers, words[np.isnan(numbers[others]) & (words != "")]

"""Normalise and match the names of a table's columns, and quote them in advice."""

import re
import shlex
import unicodedata
from collections.abc import Sequence

from lasso_bench.inputs import MAX_SHOWN_NAME

_INDEX_NAME = re.compile(
    r"id|index|idx|row[ .]?(names?|id|number|no)?|obs|level \d|\.\.\.1|#|n[or]\.?|s[./]? ?no\.?"
)
_MADE_UP_BY_PANDAS = re.compile(r"Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def tidy(name: str) -> str:
    """Remove a name's invisible characters, and turn each run of white space into one space."""
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold(name: str) -> str:
    """Normalise a name for a comparison that ignores case and treats underscores as spaces."""
    return tidy(unicodedata.normalize("NFKC", name).replace("_", " ")).casefold()


def find_matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the names that equal `wanted`, ignoring case only if none does."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    if exact:
        return exact
    folded = fold(wanted)
    return [index for index, name in enumerate(names) if fold(name) == folded]


def column_name(cell: str) -> str:
    """Return the name in a header's cell, or "" for a placeholder that pandas made up."""
    name = tidy(cell)
    return "" if _MADE_UP_BY_PANDAS.fullmatch(name) else name


def column_numbers(count: int) -> list[str]:
    """Return the names "1", "2", … for the columns of a table that has no header."""
    return [str(number) for number in range(1, count + 1)]


def display_names(header: Sequence[str]) -> list[str]:
    """Return a header's names, with one such as "column 3" for each column that has none."""
    return [name or f"column {index + 1}" for index, name in enumerate(header)]


def is_index_name(name: str) -> bool:
    """Return whether a name is usual for a column that numbers the rows, such as "id"."""
    return bool(_INDEX_NAME.fullmatch(fold(name)))


def as_argument(column: int, names: Sequence[str]) -> str:
    """Return the shell argument that selects this column and no other, after a flag like --drop."""
    name = names[column]
    is_typable = name.isprintable() and len(name) <= MAX_SHOWN_NAME and not name.startswith("-")
    if is_typable and names.count(name) == 1:
        return shlex.quote(name)
    return shlex.quote(f"column {column + 1}")

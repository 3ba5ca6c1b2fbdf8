"""The options that say how to read an ambiguous data file, as a record and as command flags."""

import argparse
from dataclasses import dataclass, fields
from typing import Any

from certifier.support.errors import InputError
from certifier.support.limits import whole_number

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """The user's choices on how to read a data file. `Options()` detects everything.

    A column is given by its name or by its number from 1.
    """

    targets: tuple[str, ...] = ()  # the columns or arrays that are right-hand sides
    drop: tuple[str, ...] = ()  # columns to leave out
    encoding: str | None = None
    delimiter: str | None = None  # one character
    decimal: str | None = None  # "." or ","
    header_line: int | None = None  # from 1; 0 if there is no header
    matrix: str | None = None  # the array that is F
    sheet: str | None = None
    missing: str = "error"  # or "drop", to leave out incomplete rows
    na: tuple[str, ...] = ()  # further marks of a missing value
    categorical: tuple[str, ...] = ()  # columns to encode as indicators, even if they hold numbers
    keep: tuple[str, ...] = ()  # columns to use, even if they look like an index, names or dates
    summary_rows: str | None = None  # "drop" or "keep" the rows that look like totals

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError) as error:
                raise InputError(
                    f"unknown --encoding {self.encoding!r}; try utf-8, cp1252 or shift_jis"
                ) from error
        if self.delimiter is not None and not _can_separate(self.delimiter):
            raise InputError(
                f"--delimiter must be one separating character or one of {', '.join(DELIMITERS)}, "
                f"not {self.delimiter!r}"
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}")
        if self.header_line is not None:
            line = whole_number("--header-line", self.header_line, 0)
            object.__setattr__(self, "header_line", line)
        if self.missing not in ("error", "drop"):
            raise InputError(f"--missing must be error or drop, not {self.missing!r}")
        if self.summary_rows not in (None, "drop", "keep"):
            raise InputError(f"--summary-rows must be drop or keep, not {self.summary_rows!r}")


def _can_separate(delimiter: str) -> bool:
    """Return whether a string is one character that is no part of a number, quote or line end."""
    return len(delimiter) == 1 and not delimiter.isalnum() and delimiter not in '"\r\n.+-'


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --target and the other flags for reading a data file to a command's parser."""
    group = parser.add_argument_group("reading the data")
    columns: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COLUMN"}
    group.add_argument(
        "--target",
        dest="targets",
        help="the right-hand sides: column names or numbers from 1, or arrays of a .npz or .mat",
        **columns,
    )
    group.add_argument("--drop", help="columns to leave out", **columns)
    group.add_argument(
        "--keep", help="columns to use although they look like an index, names or dates", **columns
    )
    group.add_argument(
        "--categorical",
        help="columns to encode as indicators although they hold numbers",
        **columns,
    )
    group.add_argument(
        "--missing",
        default="error",
        metavar="WHAT",
        help="for rows with a missing value: error (the default) or drop",
    )
    marks: dict[str, Any] = {**columns, "metavar": "MARK"}
    group.add_argument("--na", help="further marks of a missing value, such as -999", **marks)
    group.add_argument(
        "--summary-rows",
        metavar="WHAT",
        help="drop or keep all that look like totals or means (default: drop, or ask if unsure)",
    )
    group.add_argument(
        "--sheet", metavar="NAME", help="of a workbook (default: the one with the target)"
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="of a text file, such as cp1252 (default: detected)"
    )
    group.add_argument(
        "--delimiter", metavar="CHAR", help=f"or {', '.join(DELIMITERS)} (default: detected)"
    )
    group.add_argument("--decimal", metavar="MARK", help="point or comma (default: detected)")
    group.add_argument(
        "--header-line", type=int, metavar="N", help="line of the column names; 0 if there is none"
    )
    group.add_argument("--matrix", metavar="NAME", help="the array of a .npz or .mat that is F")


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Turn parsed flags into keywords, for `read_data(path, **read_options(arguments))`."""
    return {field.name: getattr(arguments, field.name) for field in fields(Options)}

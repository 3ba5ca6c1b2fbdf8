"""The choices that settle an ambiguous file, as keywords and as flags."""

import argparse
from dataclasses import dataclass, fields
from typing import Any

from certifier.support.errors import InputError
from certifier.support.limits import whole_number

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}


@dataclass(frozen=True)
class Options:
    """The arguments of `read_data`, which documents them."""

    targets: tuple[str, ...]
    drop: tuple[str, ...]
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header_line: int | None
    matrix: str | None
    sheet: str | None
    missing: str
    na: tuple[str, ...]
    categorical: tuple[str, ...]
    keep: tuple[str, ...]
    summary_rows: str | None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError) as error:
                raise InputError(
                    f"unknown --encoding {self.encoding!r}; try utf-8, cp1252 or shift_jis"
                ) from error
        if self.delimiter is not None and (
            len(self.delimiter) != 1 or self.delimiter.isalnum() or self.delimiter in '"\r\n.+-'
        ):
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


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --target and the other flags that the readers' messages name."""
    add = parser.add_argument_group("reading the data").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COLUMN"}
    add(
        "--target",
        dest="targets",
        help="the right-hand sides: column names or numbers from 1, or arrays of a .npz or .mat",
        **many,
    )
    add("--drop", help="columns to leave out", **many)
    add("--keep", help="columns to use although they look like an index, names or dates", **many)
    add("--categorical", help="columns to encode as indicators although they hold numbers", **many)
    add(
        "--missing",
        default="error",
        metavar="WHAT",
        help="for rows with a missing value: error (the default) or drop",
    )
    marks: dict[str, Any] = {**many, "metavar": "MARK"}
    add("--na", help="further marks of a missing value, such as -999", **marks)
    add(
        "--summary-rows",
        metavar="WHAT",
        help="drop or keep all that look like totals or means (default: drop, or ask if unsure)",
    )
    add("--sheet", metavar="NAME", help="of a workbook (default: the one with the target)")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1252 (default: detected)")
    add("--delimiter", metavar="CHAR", help=f"or {', '.join(DELIMITERS)} (default: detected)")
    add("--decimal", metavar="MARK", help="point or comma (default: detected)")
    add("--header-line", type=int, metavar="N", help="line of the column names; 0 if there is none")
    add("--matrix", metavar="NAME", help="the array of a .npz or .mat that is F")


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those flags as keywords: `read_data(path, **read_options(arguments))`."""
    return {field.name: getattr(arguments, field.name) for field in fields(Options)}

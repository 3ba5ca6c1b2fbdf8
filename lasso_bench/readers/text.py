"""A text file as a stream of lines, whatever its encoding, line ends and compression."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certifier.support.errors import InputError
from certifier.support.files import marked_encoding
from lasso_bench.readers.columns import fold
from lasso_bench.readers.options import Options

MAX_LINE = 50_000_000  # characters
_SAMPLE_BYTES = 1 << 20
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "latin-1"),
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str
    guessed: bool  # a legacy code page, which the file cannot declare
    declared: bool  # by --encoding

    @classmethod
    def open(cls, path: Path, options: Options) -> "TextFile":
        with _open_bytes(path) as file:
            sample = file.read(_SAMPLE_BYTES)
        if options.encoding:
            return cls(path, options.encoding, guessed=False, declared=True)
        encoding = marked_encoding(sample)
        if encoding == "utf-8-sig" and 0 in sample:
            # Digits and separators in UTF-16 have a zero byte on one side.
            even, odd = sample[::2].count(0), sample[1::2].count(0)
            if max(even, odd) < len(sample) / 4 or min(even, odd) > len(sample) / 20:
                raise InputError("this is not a CSV, TSV, .xlsx, Parquet, LIBSVM or array file")
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        if encoding != "utf-8-sig" or _decode(sample, encoding) is not None:
            return cls(path, encoding, guessed=False, declared=False)
        # Numbers read alike in all code pages. Only names differ, and the user gave us some.
        wanted = [fold(name) for name in (*options.targets, *options.drop) if not name.isascii()]
        readings = {page: text for page in _CODE_PAGES if (text := _decode(sample, page))}
        fitting = (
            page for page, text in readings.items() if all(name in fold(text) for name in wanted)
        )
        return cls(path, next(fitting, next(iter(readings))), guessed=True, declared=False)

    @property
    def notes(self) -> list[str]:
        if not self.guessed:
            return []
        return [f"not UTF-8: names were read as {self.encoding}; set --encoding if they look wrong"]

    def lines(self) -> Iterator[str]:
        """Every line, with "\\n" as its end."""
        # A replaced byte is no digit, so it is reported with its row and column if it matters.
        errors = "strict" if self.declared else "replace"
        with io.TextIOWrapper(_open_bytes(self.path), self.encoding, errors) as file:
            try:
                while line := file.readline(MAX_LINE):
                    if len(line) == MAX_LINE:
                        raise InputError(f"a line is beyond the limit of {MAX_LINE:,} characters")
                    yield line.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
            except UnicodeError as error:
                raise InputError(f"this is not {self.encoding} text; check --encoding") from error


def _decode(sample: bytes, encoding: str) -> str | None:
    try:  # the sample may end inside a character
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return None


def _open_bytes(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.open(path)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.open(path)
    return path.open("rb")

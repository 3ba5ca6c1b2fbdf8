"""What the readers of all file formats share: the file to read, its name, and error messages."""

import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from certifier import InputError

# Stands in for a value that cannot be loaded, so that its name is still reported as left out.
UNREAD_OBJECT = "an object"


@dataclass(frozen=True)
class DataFile:
    """A file of quadratic programs, with what is needed to recognise its format and to read it."""

    path: Path
    first_bytes: bytes
    usual_delimiter: str  # of the CSV files in the same folder

    @property
    def suffix(self) -> str:
        return suffix_of(self.path)


def suffix_of(path: Path) -> str:
    """Return a file's suffix in lower case, ignoring compression: ".qps" for a.QPS.gz."""
    uncompressed_name = re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())
    return Path(uncompressed_name).suffix


def stem_of(path: Path) -> str:
    """Return a file's name up to its first dot: "P" for P.csv.gz."""
    stem, _, _ = path.name.partition(".")
    return stem


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Raise the block's input and I/O errors again as an InputError that names `path`."""
    try:
        yield
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

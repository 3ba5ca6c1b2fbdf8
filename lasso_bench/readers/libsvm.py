"""Read LIBSVM files, which have on each line a label, then index:value for each non-zero entry."""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import Array, check_size
from lasso_bench.problems import Data
from lasso_bench.readers.columns import ColumnSelection, find_column
from lasso_bench.readers.design import matrix_to_data
from lasso_bench.readers.names import fold
from lasso_bench.readers.options import Options
from lasso_bench.readers.text import TextFile

_SUFFIXES = (".svm", ".libsvm", ".svmlight")
_LINE_START = re.compile(r"\s*[-+.,\w]+\s+(qid:\d+\s+)?\d+:[^\s:]+(\s+\d+:|\s*$|\s*#)")
_ONLY_NUMBERS = re.compile(r"[\s\d.+-]*")  # such a line fits any format
_LABEL_NAMES = ("label", "target", "y", "b")
_SAMPLE_LINES = 1000
_SAMPLE_LINE_LENGTH = 500
_CHUNK_LINES = 1000


class _Line(NamedTuple):
    number: int
    text: str


class _Chunk(NamedTuple):
    """Some consecutive rows of a LIBSVM file."""

    features: Any  # a sparse matrix, whose column j holds the entries with index j
    labels: Array


def is_libsvm(text: TextFile) -> bool:
    """Return whether a text file is in LIBSVM's format ("label index:value …" on each line).

    The suffix decides, or else the first line that holds more than plain numbers and comments.
    """
    if text.path.suffix.lower() in _SUFFIXES:
        return True
    for line in itertools.islice(text.lines(), _SAMPLE_LINES):
        content = _without_comment(line[:_SAMPLE_LINE_LENGTH])
        if _ONLY_NUMBERS.fullmatch(content):
            continue
        # A table with a time of day in its second column has more on the line, or a header above.
        if not _LINE_START.match(content):
            return False
        label = content.split()[0]
        return label.count(",") < 2
    return False


def read_libsvm(text: TextFile, options: Options) -> Data:
    if len(options.targets) > 1 or any(fold(name) not in _LABEL_NAMES for name in options.targets):
        raise InputError("a LIBSVM file has one target, its label; leave out --target")
    chunks = _read_chunks(text)
    # Indices start at 1, unless the file uses 0.
    first_index = 0 if any(0 in chunk.features.indices for chunk in chunks) else 1
    last_index = max((chunk.features.shape[1] - 1 for chunk in chunks), default=0)
    feature_names = [str(index) for index in range(first_index, last_index + 1)]
    names = [*feature_names, "label"]
    values = _to_dense(chunks, first_index, columns=len(names))

    unknown = set(options.drop) - set(feature_names)
    if unknown:
        raise InputError(
            f"--drop: no feature {min(unknown)!r} (they are {first_index} to {last_index})"
        )
    selection = ColumnSelection(
        targets=[len(feature_names)],
        dropped={names.index(name) for name in options.drop},
        categorical={find_column(name, names, "--categorical") for name in options.categorical},
    )
    return matrix_to_data(values, names, selection, options, notes=[])


def _without_comment(line: str) -> str:
    content, _, _ = line.partition("#")
    return content


def _data_lines(text: TextFile) -> Iterator[_Line]:
    for number, line in enumerate(text.lines(), 1):
        content = _without_comment(line).strip()
        if content:
            yield _Line(number, content)


def _read_chunks(text: TextFile) -> list[_Chunk]:
    """Parse a LIBSVM file in chunks, and stop as soon as its dense matrix would be too large."""
    lines = _data_lines(text)
    chunks: list[_Chunk] = []
    rows = 0
    last_index = 0
    while True:
        chunk_lines = list(itertools.islice(lines, _CHUNK_LINES))
        if not chunk_lines:
            return chunks
        chunk = _parse(chunk_lines)
        chunks.append(chunk)
        rows += len(chunk_lines)
        last_index = max(last_index, chunk.features.shape[1] - 1)
        check_size(rows, last_index)


def _parse(lines: Sequence[_Line]) -> _Chunk:
    from sklearn.datasets import load_svmlight_file

    try:
        content = "\n".join(line.text for line in lines).encode()
        features, labels = load_svmlight_file(io.BytesIO(content), zero_based=True)
    except (ValueError, OverflowError) as error:
        if len(lines) > 1:  # scikit-learn does not say where, so each line is tried alone
            for line in lines:
                _parse([line])
        raise InputError(
            f"line {lines[0].number} is not 'label index:value …' with rising indices: "
            f"{error!s:.120}"
        ) from error
    return _Chunk(features, labels)


def _to_dense(chunks: Sequence[_Chunk], first_index: int, *, columns: int) -> Array:
    """Stack the chunks into one dense matrix, whose last column holds the labels."""
    values = np.zeros((sum(len(chunk.labels) for chunk in chunks), columns))
    start = 0
    for chunk in chunks:
        end = start + len(chunk.labels)
        features = chunk.features[:, first_index:].toarray()
        values[start:end, : features.shape[1]] = features
        values[start:end, -1] = chunk.labels
        start = end
    return values

"""LIBSVM files: on each line a label, then index:value for the entries that are not 0."""

import io
import itertools
import re
from typing import Any

import numpy as np

from certifier.support.errors import InputError
from lasso_bench.inputs import check_size
from lasso_bench.problems import Data
from lasso_bench.readers.columns import Chosen, find_column, fold
from lasso_bench.readers.design import matrix_to_data
from lasso_bench.readers.options import Options
from lasso_bench.readers.text import TextFile

_START = re.compile(r"\s*[-+.,\w]+\s+(qid:\d+\s+)?\d+:[^\s:]+(\s+\d+:|\s*$|\s*#)")
_LABEL_NAMES = ("label", "target", "y", "b")
_CHUNK_LINES = 1000


def is_libsvm(text: TextFile) -> bool:
    if text.path.suffix.lower() in (".svm", ".libsvm", ".svmlight"):
        return True
    contents = (line[:500].partition("#")[0] for line in itertools.islice(text.lines(), 1000))
    first = next((line for line in contents if not re.fullmatch(r"[\s\d.+-]*", line)), "")
    # A table with a time of day in its second column has more on the line, or a header above.
    return bool(_START.match(first)) and first.split()[0].count(",") < 2


def read_libsvm(text: TextFile, options: Options) -> Data:
    if len(options.targets) > 1 or any(fold(n) not in _LABEL_NAMES for n in options.targets):
        raise InputError("a LIBSVM file has one target, its label; leave out --target")
    contents = (line.partition("#")[0].strip() for line in text.lines())
    lines = ((number, line) for number, line in enumerate(contents, 1) if line)
    chunks, height, width = [], 0, 1
    while chunk := list(itertools.islice(lines, _CHUNK_LINES)):
        chunks.append(_parse(chunk))
        height, width = height + len(chunk), max(width, chunks[-1][0].shape[1])
        check_size(height, width - 1)
    # Indices start at 1, unless the file uses 0.
    first = 0 if any(0 in matrix.indices for matrix, _ in chunks) else 1
    names = [*map(str, range(first, width)), "label"]
    values = np.zeros((height, len(names)))
    for top, (matrix, labels) in zip(itertools.count(0, _CHUNK_LINES), chunks):
        block = values[top : top + len(labels)]
        block[:, : matrix.shape[1] - first] = matrix[:, first:].toarray()
        block[:, -1] = labels
    if unknown := set(options.drop) - set(names[:-1]):
        raise InputError(f"--drop: no feature {min(unknown)!r} (they are {first} to {width - 1})")
    dropped = {names.index(name) for name in options.drop}
    categorical = {find_column(name, names, "--categorical") for name in options.categorical}
    chosen = Chosen([len(names) - 1], dropped, categorical=categorical)
    return matrix_to_data(values, names, chosen, options, [])


def _parse(lines: list[tuple[int, str]]) -> tuple[Any, Any]:
    from sklearn.datasets import load_svmlight_file

    try:
        content = "\n".join(line for _, line in lines).encode()
        return load_svmlight_file(io.BytesIO(content), zero_based=True)
    except (ValueError, OverflowError) as error:
        if len(lines) > 1:  # scikit-learn does not say where
            for line in lines:
                _parse([line])
        raise InputError(
            f"line {lines[0][0]} is not 'label index:value …' with rising indices: {error!s:.120}"
        ) from error

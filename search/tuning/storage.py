"""Name the files in a tuning's folder, and write and read its result, tune.json.

Paths in that file are relative to its folder, so that the folder can be moved.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certifier import InputError
from certifier.support.files import read_text

FORMAT = 4
RESULT = "tune.json"
CERTIFICATE = "certificates/tuned.json"
RECOMMENDED = "certificates/recommended.json"
CONVERGENCE = "certificates/convergence.json"
RATE = "certificates/rate.json"
BASELINE_CERTIFICATE = "certificates/baseline-{number}.json"  # a name may be no valid file name
CERTIFICATE_PATTERNS = (
    CERTIFICATE,
    RECOMMENDED,
    CONVERGENCE,
    RATE,
    BASELINE_CERTIFICATE.format(number="[0-9]*"),
)
_MAX_BYTES = 100_000_000


def as_json(record: Mapping[str, Any], folder: Path | None) -> str:
    """Write a record as JSON. Each Path in it is put under `folder`, or is null if that is None."""

    def encode(value: Any) -> Any:
        if not isinstance(value, Path):
            return value.tolist()  # a NumPy array
        if folder is None:
            return None
        return (folder / value).as_posix()

    return json.dumps(record, allow_nan=False, default=encode)


def read_record(folder: Path) -> dict[str, Any]:
    """Return the content of a folder's tune.json. Raise InputError if its format is too new."""
    record = dict(json.loads(read_text(folder / RESULT, _MAX_BYTES)))
    if record["format"] > FORMAT:
        raise InputError(f"{folder / RESULT} has format {record['format']}; upgrade admm-tune")
    return record

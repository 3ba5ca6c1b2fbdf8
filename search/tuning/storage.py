"""tune.json. Its paths are relative to its folder, so that the folder can be moved."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certifier import InputError
from certifier.support.files import read_text

FORMAT = 3
RESULT = "tune.json"
CERTIFICATE, RECOMMENDED = "certificates/tuned.json", "certificates/recommended.json"
CONVERGENCE, RATE = "certificates/convergence.json", "certificates/rate.json"
ALL_CERTIFICATES = CERTIFICATE, RECOMMENDED, CONVERGENCE, RATE
_MAX_BYTES = 100_000_000


def as_json(record: Mapping[str, Any], folder: Path | None) -> str:
    """Each Path in the record lies in the folder, and is null if no folder was kept."""

    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return folder and (folder / value).as_posix()
        return value.tolist()  # an array

    return json.dumps(record, allow_nan=False, default=plain)


def read_record(folder: Path) -> dict[str, Any]:
    record = dict(json.loads(read_text(folder / RESULT, _MAX_BYTES)))
    if record["format"] > FORMAT:
        raise InputError(f"{folder / RESULT} has format {record['format']}; upgrade admm-tune")
    return record

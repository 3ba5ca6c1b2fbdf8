"""Save and load the file laws.json, which holds a sweep's tuning laws and cites their proofs."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certifier.support.errors import InputError
from certifier.support.files import read_text, write_together
from search.laws.collection import Laws
from search.laws.names import CERTIFICATE_PATTERNS
from search.laws.writing import compat
from search.laws.writing.serialization import decode_laws, encode
from search.laws.writing.validation import require_consistent

FORMAT = 2
FILE_NAME = "laws.json"
_MAX_BYTES = 50_000_000


def save_laws(laws: Laws, certificates: Mapping[str, str], folder: Path) -> None:
    """Write laws.json and the certificates, which are given as texts by their relative paths.

    Certificates are put in place first, and those of earlier laws are deleted last. So at any
    moment laws.json cites only files that exist.
    """
    texts = {folder / path: text for path, text in certificates.items()}
    document = {"format": FORMAT, **encode(laws)}
    texts[folder / FILE_NAME] = json.dumps(document, indent=1, allow_nan=False) + "\n"
    earlier = [path for pattern in CERTIFICATE_PATTERNS for path in folder.glob(pattern)]
    write_together(texts, stale=earlier)


def load_laws(folder: Path | str) -> Laws:
    """Read the tuning laws (formulas for the parameters) that a sweep saved. No code is evaluated.

    Parameters
    ----------
    folder : str or path
        The sweep's output folder, or its file laws.json.

    Returns
    -------
    Laws
        Each family's `Law`, by the family's name.
    """
    path = _locate(folder)
    document = _read_document(path)
    try:
        laws = decode_laws(document)
        for name, law in laws.families.items():
            require_consistent(name, law)
            laws.families[name] = compat.upgrade(law, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return laws


def _locate(folder: Path | str) -> Path:
    """Return the path of laws.json, given that path or its folder."""
    path = Path(folder)
    if path.is_file():
        return path
    if not path.is_dir():
        raise InputError(f"there is no folder {path}; give the --out folder of search.run")
    if not (path / FILE_NAME).exists():
        raise InputError(
            f"{folder} has no {FILE_NAME}; let admm-tune run finish there, without --stop-after"
        )
    return path / FILE_NAME


def _read_document(path: Path) -> dict[str, Any]:
    """Parse a file laws.json. Raise InputError unless it is JSON in a known format."""
    text = read_text(path, _MAX_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    version = document.get("format") if isinstance(document, dict) else None
    if version not in (*compat.OLD_FORMATS, FORMAT):
        hint = "; it may come from a newer admm-tune" if isinstance(version, int) else ""
        raise InputError(f"{path} has the format {version!r:.60}, not {FORMAT!r}{hint}")
    return document

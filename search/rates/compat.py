"""Read and write the keys of a stored trial that only the first journal format needs.

That format keeps a trial's proposer and its finishing time inside the attribute "outcome".
"""

import time
from collections.abc import Mapping
from typing import Any


def legacy_outcome_keys(proposer: str) -> dict[str, Any]:
    """Return the extra keys that the first format has in the outcome of a trial that just ended."""
    return {"origin": proposer, "finished_at": time.time()}


def legacy_proposer(stored_outcome: Mapping[str, Any]) -> str:
    """Return what proposed a trial of the first format, or "" if that was not recorded."""
    return stored_outcome.get("origin", "")

"""Read and write the keys of a stored Optuna trial that only the first release's format needs.

That format keeps what proposed a trial, and its finishing time, inside the attribute "outcome".
"""

import time
from collections.abc import Mapping
from typing import Any


def legacy_outcome_keys(proposer: str) -> dict[str, Any]:
    """Return the keys that the oldest storage format adds to a just finished trial's outcome.

    `proposer` names the sampler or the warm start that gave the trial's parameters.
    """
    return {"origin": proposer, "finished_at": time.time()}


def legacy_proposer(stored_outcome: Mapping[str, Any]) -> str:
    """Return what proposed a trial's parameters, as the oldest storage format has it, or ""."""
    return stored_outcome.get("origin", "")

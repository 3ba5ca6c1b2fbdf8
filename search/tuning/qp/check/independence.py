"""Look for signs that instances are not independent draws, which a statistical bound assumes."""

from collections.abc import Sequence

import numpy as np

from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.dataset import MAX_SMALL_FAMILY, hash_instances
from search.tuning.qp.problem import Array, Qp

_MIN_INSTANCES = 20  # with fewer, nothing can be told from their order
_MAX_INSTANCES = 1000


def doubts_about_independence(
    instances: Sequence[Qp], hash_of_tuned: str | None
) -> list[CheckCaveat]:
    """Return the signs found. `hash_of_tuned` is the hash of the tuning's first instances."""
    if hash_instances(instances[:MAX_SMALL_FAMILY]) == hash_of_tuned:
        return [CheckCaveat.SAME_AS_TUNED_ON]
    if _looks_like_log(instances[:_MAX_INSTANCES]):
        return [CheckCaveat.LOOKS_LIKE_LOG]
    return []


def _looks_like_log(instances: Sequence[Qp]) -> bool:
    """Return whether consecutive instances are much closer to each other than distant ones."""
    vectors = np.array([np.concatenate([qp.q, qp.l, qp.u]) for qp in instances])
    vectors = np.nan_to_num(vectors, posinf=0, neginf=0)
    varies = vectors.std(axis=0) > 0
    if len(vectors) < _MIN_INSTANCES or not varies.any():
        return False
    standardised = vectors[:, varies] / vectors[:, varies].std(axis=0)
    consecutive = _median_distance(standardised, shift=1)
    distant = _median_distance(standardised, shift=len(vectors) // 2)
    return consecutive < 0.5 * distant


def _median_distance(vectors: Array, shift: int) -> float:
    return float(np.median(np.linalg.norm(vectors - np.roll(vectors, shift, axis=0), axis=1)))

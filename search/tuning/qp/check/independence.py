"""Look for signs that instances are not new, independent draws, as a statistical bound assumes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.stats

from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.hashes import fingerprints, first_occurrences
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.batch import References, evenly_spaced
from search.tuning.qp.storage import SavedTuning

_MIN_INSTANCES = 20  # with fewer, nothing can be told from their order
_MAX_NEIGHBOURS = 500  # pairs that are compared
_FALSE_ALARMS = 1e-3  # the share of independent samples that may be taken for a log
_SAME_VALUE = 1e-9  # the relative difference of two optimal values


class Independence(NamedTuple):
    """What speaks against a list of instances as a sample.

    `tuned_on` has the positions of those that the tuning was given, and `repeated` those of the
    others that equal an earlier one. With a `refutation`, the rest are no sample either.
    """

    tuned_on: Sequence[int] = ()
    repeated: Sequence[int] = ()
    refutation: CheckCaveat | None = None


def examine_independence(
    instances: Sequence[Qp], references: References, saved: SavedTuning
) -> Independence:
    """Compare the instances with each other, and with those that the tuning was given."""
    hashes = fingerprints(instances)
    known = saved.fingerprints or frozenset()
    positions = range(len(instances))
    tuned_on = [position for position in positions if hashes[position] in known]
    new = first_occurrences(positions, hashes, known)
    repeated = sorted(set(positions) - {*tuned_on, *new})

    refutation = None
    if not new:
        refutation = CheckCaveat.SAME_AS_TUNED_ON
    elif len(repeated) == len(instances) - 1 > 0:
        refutation = CheckCaveat.ALL_EQUAL
    elif saved.fingerprints is None and _has_any_value(references, saved.optimal_values):
        refutation = CheckCaveat.MAY_BE_TUNED_ON
    elif _looks_like_log([instances[position] for position in new]):
        refutation = CheckCaveat.LOOKS_LIKE_LOG
    return Independence(tuned_on, repeated, refutation)


def _has_any_value(references: References, values: Sequence[float]) -> bool:
    """Return whether the optimal value of any instance is among `values`."""
    known = np.sort(values)
    found = np.array([each.qp.value(each.x) for each in references if each])
    margin = _SAME_VALUE * abs(found)
    below = np.searchsorted(known, found - margin, side="left")
    up_to = np.searchsorted(known, found + margin, side="right")
    return bool((up_to > below).any())


def _looks_like_log(instances: Sequence[Qp]) -> bool:
    """Return whether instances are much closer to the next one than to a random one."""
    count = len(instances)
    if count < _MIN_INSTANCES:
        return False
    random = np.random.default_rng(0)
    probe = random.normal(size=len(instances[0].q))

    def vectors_at(positions: Array) -> Array:
        return np.array([_as_vector(instances[position], probe) for position in positions])

    positions = np.array(evenly_spaced(count - 1, _MAX_NEIGHBOURS))
    others = (positions + random.integers(2, count - 1, len(positions))) % count
    vectors = vectors_at(positions)
    spread = vectors.std(axis=0)
    spread[spread == 0] = np.inf
    to_next = np.linalg.norm((vectors_at(positions + 1) - vectors) / spread, axis=1)
    to_other = np.linalg.norm((vectors_at(others) - vectors) / spread, axis=1)

    # A few independent draws can be that close by chance, which the sign test rules out.
    closer = int((to_next < to_other).sum())
    sign_test = scipy.stats.binomtest(closer, len(positions), alternative="greater")
    is_much_closer = np.median(to_next) < 0.5 * np.median(to_other)
    return bool(is_much_closer and sign_test.pvalue < _FALSE_ALARMS)


def _as_vector(qp: Qp, probe: Array) -> Array:
    """Return a QP's finite data as one vector, with P and A applied to the vector `probe`."""
    vector = np.concatenate([qp.q, qp.l, qp.u, qp.P @ probe, qp.A @ probe])
    return np.nan_to_num(vector, posinf=0, neginf=0)

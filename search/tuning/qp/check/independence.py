"""Look for signs that instances are not new, independent draws, as a statistical bound assumes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.stats

from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.hashes import are_nearly_equal, fingerprints, first_occurrences
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.reference.batch import References, evenly_spaced
from search.tuning.qp.storage import SavedTuning

_MIN_INSTANCES = 20  # with fewer, nothing can be told from their order
_MAX_NEIGHBOURS = 500  # pairs that are compared
_FALSE_ALARMS = 1e-3  # the share of independent samples that may be taken for a log
_SAME_VALUE = 1e-9  # the relative difference of two optimal values
_ROUNDED_VALUE = 2e-5  # the same, after the data were rounded to six digits
_WIDER = 100
_MIN_MATCHES = 3
_MATCHED_SHARE = 0.25


class Independence(NamedTuple):
    """What speaks against a list of instances as a sample.

    `tuned_on` has the positions of those that the tuning was given, and `repeated` those of the
    others that equal an earlier one. With a `refutation`, the rest are no sample either.
    """

    tuned_on: Sequence[int] = ()
    repeated: Sequence[int] = ()
    refutation: CheckCaveat | None = None


def given_to_tuning(hashes: Sequence[str], saved: SavedTuning) -> list[int]:
    """Return the positions of those fingerprints whose instances were tuned on or held out."""
    known = saved.fingerprints or frozenset()
    return [position for position, each in enumerate(hashes) if each in known]


def examine_independence(
    instances: Sequence[Qp], references: References, saved: SavedTuning
) -> Independence:
    """Compare the instances with each other, and with those that the tuning was given."""
    hashes = fingerprints(instances)
    known = saved.fingerprints or frozenset()
    positions = range(len(instances))
    tuned_on = given_to_tuning(hashes, saved)
    new = first_occurrences(positions, hashes, known)
    repeated = sorted(set(positions) - {*tuned_on, *new})

    refutation = None
    if not new:
        refutation = CheckCaveat.SAME_AS_TUNED_ON
    elif len(instances) > 1 and are_nearly_equal(instances):
        refutation = CheckCaveat.ALL_EQUAL
    elif _may_be_tuned_on([references[position] for position in new], saved):
        refutation = CheckCaveat.MAY_BE_TUNED_ON
    elif _looks_like_log([instances[position] for position in new]):
        refutation = CheckCaveat.LOOKS_LIKE_LOG
    return Independence(tuned_on, repeated, refutation)


def _may_be_tuned_on(references: References, saved: SavedTuning) -> bool:
    """Judge by the optimal values, which are all that an older folder has of its instances."""
    found = np.array([each.qp.value(each.x) for each in references if each])
    known = np.sort(saved.optimal_values)
    if saved.fingerprints is None and _neighbours(found, known, _SAME_VALUE).any():
        return True
    return _are_rounded_copies(found, known)


def _are_rounded_copies(found: Array, known: Array) -> bool:
    """Return whether many optimal values are near a `known` one, and far more than by chance.

    That is so for instances that were written as text with a few digits. A wider margin shows how
    densely the values lie, and so how many would match by chance.
    """
    near = _neighbours(found, known, _ROUNDED_VALUE)
    around = _neighbours(found, known, _WIDER * _ROUNDED_VALUE) - near
    by_chance = np.minimum(around / _WIDER, 1).sum()
    # A value that many instances share, as 0 where no bound is met, counts once.
    matched = len({f"{value:.4e}" for value in found[near > 0]})
    return bool(matched >= max(_MIN_MATCHES, _MATCHED_SHARE * len(found), 5 * by_chance))


def _neighbours(found: Array, known: Array, margin: float) -> Array:
    """Return how many of the sorted `known` values lie within a relative margin of each found."""
    below = np.searchsorted(known, found - margin * abs(found), side="left")
    up_to = np.searchsorted(known, found + margin * abs(found), side="right")
    return (up_to - below).astype(float)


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

"""`prove_law`, which proves a rate ρ(κ) for parameters that are given as formulas in κ.

It certifies the rate at sample values of κ, and fits a formula just above those rates. It then
splits the range of κ into intervals, called cells, and proves the formula on each.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import CustomAlgorithm
from certifier.certificates.law.certificate import (
    MAX_CELL_ORDER,
    LawCertificate,
    checked_formulas,
    checked_range,
)
from certifier.certificates.law.reading import parse_law
from certifier.certificates.law.tracing import traced_system
from certifier.certificates.law.verification import verify_law
from certifier.finding.law.program import candidates
from certifier.finding.law.rate_formula import fit_rate
from certifier.finding.law.samples import RateSample, grid, sample_rates
from certifier.finding.rate import lower_bound, trusted_or_checked
from certifier.kernel.law.check import MAX_WORK, Cell, LawSystem, interval_of
from certifier.support.errors import InputError, WorkError
from certifier.support.limits import checked_kappa

_EDGES = (2.0, 4.0, 16.0, 1e3, 3e4, 1e6, 3e7, 1e9)  # the values of κ at which a new cell begins
_NARROWEST_CELL = 1.3  # an edge within this factor of an end of the range is left out
_HALVINGS = 3  # of a cell that fails

# A proof's margin goes as ρ², and as ρ⁴ with older copies of states: 0 must be stated as more.
_LEAST_RATE = 0.005
_LEAST_RATE_WITH_COPIES = 0.08


class _Attempt(NamedTuple):
    """The settings of one attempt to prove a rate for parameters that are formulas in κ."""

    slack: float  # the least regret of the stated rate against the law's own
    step: float  # between samples, in κ^(−1/4)
    highest_order: int


def law_obstacle(
    algorithm: str | Algorithm, formulas: Mapping[str, str], kappa_range: Sequence[float]
) -> str | None:
    """Return why `prove_law` cannot succeed, as far as that shows without a solver, or None."""
    chosen = trusted_or_checked(algorithm)
    ends = checked_range(kappa_range)
    try:
        _prepared(chosen, formulas, ends)
    except InputError as error:
        return str(error)
    return None


def prove_law(
    algorithm: str | Algorithm,
    formulas: Mapping[str, str],
    kappa_range: Sequence[float],
    *,
    extend_to: float | None = 1e6,
    tight_from: float = 2.0,
) -> LawCertificate | None:
    """Prove a rate ρ(κ) for every κ in the range, and on towards `extend_to` as far as it holds.

    `formulas` has each parameter as text in `kappa`, for m = 1. The result has passed the exact
    check; it is None unless the whole range is proven. Below `tight_from`, ρ may be loose.
    """
    chosen = trusted_or_checked(algorithm)
    low, high = checked_range(kappa_range)
    far = max(high, checked_kappa(high if extend_to is None else extend_to))
    try:
        draft, law = _prepared(chosen, formulas, (low, high))
        proven = _proven(chosen, draft, law, far, tight_from)
        if proven:  # read back, so that no limit of the file's reader is passed
            verify_law(parse_law(json.loads(proven.to_json())))
    except InputError:
        return None
    except WorkError as error:
        raise WorkError(f"a fault in admm-tune, so nothing is claimed ({error})") from error
    return proven


def _proven(
    algorithm: Algorithm, draft: LawCertificate, law: LawSystem, far: float, tight_from: float
) -> LawCertificate | None:
    """Complete a draft certificate with a rate formula and its proofs, or return None.

    Each proof, or cell, is for an interval of κ. The cells must cover the draft's range of κ, and
    go on towards κ = `far` as long as they can.
    """
    low, high = draft.kappa_range
    has_copies = len(set(law.system.origins)) < law.plant.states
    least_rate = _LEAST_RATE_WITH_COPIES if has_copies else _LEAST_RATE
    for attempt in _attempts(_affordable_order(law, edge_count=len(_edges(low, far)))):
        kappas = grid(low, high, attempt.step, least=6)
        kappas += [kappa for kappa in grid(high, far, attempt.step, least=3) if kappa > high]
        samples = list(sample_rates(algorithm, draft, kappas, attempt.highest_order))
        if not samples or samples[-1].kappa < high:
            return None
        fit = fit_rate(samples, attempt.slack, least_rate, tight=(tight_from, high))
        if not fit:
            continue
        beyond = [edge for edge in _edges(high, fit.reach) if edge > high]
        cells = list(_cells(law, fit.text, samples, _edges(low, high) + beyond))
        if cells and cells[-1].high >= high:
            return replace(draft, rate=fit.text, kappa_range=(low, cells[-1].high), cells=cells)
    return None


def _affordable_order(law: LawSystem, edge_count: int) -> int:
    """Return how many past steps the proofs may use and still likely fit the checker's MAX_WORK.

    There is a proof for each interval of κ. A higher order (more past steps) needs more intervals,
    so their number is estimated as order · edge_count.
    """
    affordable = 1
    for order in range(2, MAX_CELL_ORDER + 1):
        if law.work(rate="1", order=order) * order * edge_count <= 1.5 * MAX_WORK:
            affordable += 1
    return affordable


def _attempts(highest_order: int) -> list[_Attempt]:
    """Return the attempts to make in turn, from the tightest rate to the easiest proof."""
    attempts = [
        _Attempt(slack=0.0025, step=0.04, highest_order=highest_order),
        _Attempt(slack=0.004, step=0.015, highest_order=highest_order),
        _Attempt(slack=0.02, step=0.015, highest_order=highest_order),
    ]
    if highest_order > 1:
        attempts.append(_Attempt(slack=0.02, step=0.015, highest_order=1))
    return attempts


def _prepared(
    algorithm: Algorithm, formulas: Mapping[str, str], ends: tuple[float, float]
) -> tuple[LawCertificate, LawSystem]:
    """Return a certificate without rate and proofs, and the iteration as a function of 1/√κ.

    Raise InputError if these parameter formulas cannot have a proof for κ between the two `ends`.
    """
    if algorithm.given_slopes:
        raise InputError("a law is for a named class, not for given slopes")
    texts = {name: str(formula) for name, formula in formulas.items()}
    formulas = checked_formulas(texts, [parameter.name for parameter in algorithm.parameters])
    stated = traced_system(algorithm) if isinstance(algorithm, CustomAlgorithm) else None
    draft = LawCertificate(
        algorithm.name, formulas, rate="", kappa_range=ends, cells=(), stated_system=stated
    )
    for kappa in grid(*ends, step=0.1, least=2):
        if lower_bound(kappa, draft.parameters_at(kappa), algorithm) >= 1:
            raise InputError(f"it does not converge on some quadratic problem at κ = {kappa:.6g}")
    law = LawSystem(draft.system, formulas)
    for low, high in pairwise(_edges(*ends)):
        defect = law.defect(interval_of(low, high))
        if defect:
            raise InputError(f"for κ from {low:g} to {high:g}, {defect}")
    return draft, law


def _edges(low: float, high: float) -> list[float]:
    """Return the ends of the intervals of κ on which proofs are first tried, from low to high."""
    inner = [edge for edge in _EDGES if _NARROWEST_CELL * low < edge < high / _NARROWEST_CELL]
    return [low, *inner, high]


def _cells(
    law: LawSystem, rate: str, samples: list[RateSample], edges: list[float]
) -> Iterator[Cell]:
    """Yield a checked proof of `rate` for each interval of κ between the edges, lowest first.

    An interval that fails is halved, up to _HALVINGS times. The proofs end where that does not
    help, or where checking them all would exceed the limit on work.
    """
    pending = [(low, high, _HALVINGS) for low, high in pairwise(edges)]
    pending.reverse()
    work = 0
    while pending:
        low, high, halvings = pending.pop()
        order = _order_needed(samples, low, high)
        cell_work = law.work(rate, order)
        if work + cell_work > MAX_WORK:
            return
        cell = _checked_cell(law, rate, low, high, order)
        if cell:
            work += cell_work
            yield cell
            continue
        middle = float(f"{(low * high) ** 0.5:.3g}")
        if not (halvings and low < middle < high):
            return
        pending += [(middle, high, halvings - 1), (low, middle, halvings - 1)]


def _order_needed(samples: list[RateSample], low: float, high: float) -> int:
    """Return the most past steps that a sample's proof needed for κ from low to high.

    The nearest sample at or beyond each end counts too.
    """
    before = max(sample.kappa for sample in samples if sample.kappa <= low)
    after = min(sample.kappa for sample in samples if sample.kappa >= high)
    return max(sample.order for sample in samples if before <= sample.kappa <= after)


def _checked_cell(law: LawSystem, rate: str, low: float, high: float, order: int) -> Cell | None:
    for cell in candidates(law, rate, low, high, order):
        if law.cell_flaw(rate, cell) is None:
            return cell
    return None

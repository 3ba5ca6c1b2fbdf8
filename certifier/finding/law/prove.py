"""prove_law(): sample a law's rates, state a formula just above them, and prove it cell by cell."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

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
from certifier.finding.law.samples import RateSample, grid, sample
from certifier.finding.rate import lower_bound, trusted_or_checked
from certifier.kernel.law.check import MAX_WORK, Cell, LawSystem, interval_of
from certifier.support.errors import InputError, WorkError
from certifier.support.limits import checked_kappa

# The least regret of the stated rate against the law's own, and the step between samples.
_ATTEMPTS = ((0.0025, 0.04), (0.004, 0.015), (0.02, 0.015))
_EDGES = (2.0, 4.0, 16.0, 1e3, 3e4, 1e6, 3e7, 1e9)
_HALVINGS = 3


def law_obstacle(
    algorithm: str | Algorithm, formulas: Mapping[str, str], kappa_range: Sequence[float]
) -> str | None:
    """Why `prove_law` cannot succeed, as far as that shows without a solver; else None."""
    chosen, ends = trusted_or_checked(algorithm), checked_range(kappa_range)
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
    chosen, (low, high) = trusted_or_checked(algorithm), checked_range(kappa_range)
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
    chosen: Algorithm, draft: LawCertificate, law: LawSystem, far: float, tight_from: float
) -> LawCertificate | None:
    low, high = draft.kappa_range
    # A proof's margin goes as ρ², and as ρ⁴ with older copies of states: 0 must be stated as more.
    least_rate = 0.08 if len(set(law.system.origins)) < law.plant.states else 0.005
    # Higher orders need more cells, and all of them together must stay within the check's limit.
    works = (law.work("1", n) * n * len(_edges(low, far)) for n in range(2, MAX_CELL_ORDER + 1))
    affordable = 1 + sum(work <= 1.5 * MAX_WORK for work in works)
    attempts = [(*attempt, affordable) for attempt in _ATTEMPTS]
    for slack, step, highest in dict.fromkeys([*attempts, (*_ATTEMPTS[-1], 1)]):
        kappas = grid(low, high, step, 6) + grid(high, far, step, 3)[1:]
        samples = list(sample(chosen, draft, kappas, highest))
        if not samples or samples[-1].kappa < high:
            return None
        if not (fit := fit_rate(samples, slack, least_rate, (tight_from, high))):
            continue
        beyond = [edge for edge in _edges(high, fit.reach) if edge > high]
        cells = list(_cells(law, fit.text, samples, _edges(low, high) + beyond))
        if cells and cells[-1].high >= high:
            return replace(draft, rate=fit.text, kappa_range=(low, cells[-1].high), cells=cells)
    return None


def _prepared(
    algorithm: Algorithm, formulas: Mapping[str, str], ends: tuple[float, float]
) -> tuple[LawCertificate, LawSystem]:
    """A certificate that lacks its rate and cells; an InputError if there can be none."""
    if algorithm.given_slopes:
        raise InputError("a law is for a named class, not for given slopes")
    texts = {name: str(formula) for name, formula in formulas.items()}
    formulas = checked_formulas(texts, [parameter.name for parameter in algorithm.parameters])
    stated = traced_system(algorithm) if isinstance(algorithm, CustomAlgorithm) else None
    draft = LawCertificate(algorithm.name, formulas, "", ends, (), stated)
    for kappa in grid(*ends, 0.1, 2):
        if lower_bound(kappa, draft.parameters_at(kappa), algorithm) >= 1:
            raise InputError(f"it does not converge on some quadratic problem at κ = {kappa:.6g}")
    law = LawSystem(draft.system, formulas)
    for low, high in pairwise(_edges(*ends)):
        if defect := law.defect(interval_of(low, high)):
            raise InputError(f"for κ from {low:g} to {high:g}, {defect}")
    return draft, law


def _edges(low: float, high: float) -> list[float]:
    return [low, *(edge for edge in _EDGES if 1.3 * low < edge < high / 1.3), high]


def _cells(
    law: LawSystem, rate: str, samples: list[RateSample], edges: list[float]
) -> Iterator[Cell]:
    """Checked cells from the first edge on. One that fails is halved, and in the end stops them."""
    pending, work = [(low, high, _HALVINGS) for low, high in pairwise(edges)][::-1], 0
    while pending:
        low, high, halvings = pending.pop()
        before = max(s.kappa for s in samples if s.kappa <= low)
        after = min(s.kappa for s in samples if s.kappa >= high)
        order = max(s.order for s in samples if before <= s.kappa <= after)
        if (more := work + law.work(rate, order)) > MAX_WORK:
            return
        tries = candidates(law, rate, low, high, order)
        if cell := next((cell for cell in tries if law.cell_flaw(rate, cell) is None), None):
            work = more
            yield cell
        elif halvings and low < (middle := float(f"{(low * high) ** 0.5:.3g}")) < high:
            pending += [(middle, high, halvings - 1), (low, middle, halvings - 1)]
        else:
            return

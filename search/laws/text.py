"""Describe tuning laws in plain text, for the terminal and for warnings."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from certifier.support.text import exact_text, printable, regret_text, short_repr
from search.laws import advice, gaps
from search.laws.assumptions import Premises
from search.laws.evidence import SAFE_SHARE, Kind, Optimality, Practice, TableRow, Theorem
from search.laws.formula import Formula
from search.laws.guards import Guard

KIND_LABELS: dict[Kind, str] = {
    "fitted": "where fitted",
    "between": "in between",
    "beyond": "a decade beyond",
}
CHOSEN_BY_RATE = "This family has the best certified rate of the run"
EASY_PROBLEMS = (
    "on a problem that plain ADMM solves in a few dozen iterations, momentum and relaxation can "
    "take several times as many"
)


class PrintableLaw(Protocol):
    """The parts of a `Law` that its description reads. `Law` documents them."""

    @property
    def family(self) -> str: ...
    @property
    def algorithm(self) -> str: ...
    @property
    def swept(self) -> dict[str, tuple[float, float]]: ...
    @property
    def kappa_range(self) -> tuple[float, float]: ...
    @property
    def engine(self) -> str: ...
    @property
    def engine_reason(self) -> str: ...
    @property
    def regret_target(self) -> float: ...
    @property
    def target_from(self) -> float: ...
    @property
    def target_met(self) -> bool: ...
    @property
    def formulas(self) -> dict[str, Formula]: ...
    @property
    def rate_estimate(self) -> Formula | None: ...
    @property
    def rate_estimate_error(self) -> float | None: ...
    @property
    def table(self) -> tuple[TableRow, ...]: ...
    @property
    def table_regret(self) -> float: ...
    @property
    def table_extra_iterations(self) -> float: ...
    @property
    def theorem(self) -> Theorem | None: ...
    @property
    def proven_extra_iterations(self) -> float | None: ...
    @property
    def unproven(self) -> str: ...
    @property
    def premises(self) -> Premises: ...
    @property
    def optimality(self) -> Optimality | None: ...
    @property
    def no_optimality(self) -> str: ...
    @property
    def practice(self) -> Practice | None: ...

    def worst_regret(self, *kinds: Kind) -> float | None: ...

    def extra_iterations(self, *kinds: Kind) -> float | None: ...

    def assumption_guards(self) -> list[Guard]: ...


def law_summary(law: PrintableLaw) -> list[str]:
    """Return a line with a tuning law's formulas, and indented lines on what is known of them."""
    family = printable(law.family)
    if not law.formulas:
        return [f"{family}: {missed_target(law)}", *(f"  {line}" for line in _conditions(law))]
    formulas = [
        f"{name} = {formula}" for name, formula in law.formulas.items() if name not in law.swept
    ]
    details = [
        _certified_regret(law),
        f"  ({cost(law.extra_iterations())} than the best found, at the checks in the range)",
        *_theorem_lines(law),
        *_optimality_lines(law),
        *_benchmark_lines(law.practice),
        *_caveats(law),
    ]
    return [f"{family}: {', '.join(formulas)}", *(f"  {line}" for line in details)]


def cost(share: float | None) -> str:
    """Return a share of extra iterations as a phrase that "than" can follow."""
    if share is None or share == math.inf:
        return "possibly many times more iterations"
    return f"at most {regret_text(share)} more iterations"


def missed_target(law: PrintableLaw) -> str:
    return (
        f"no formula meets the {100 * law.regret_target:g}% regret target; the proven table "
        f"(export with --table) needs {cost(law.table_extra_iterations)} than the best found"
    )


def _certified_regret(law: PrintableLaw) -> str:
    regrets = []
    for kind, label in KIND_LABELS.items():
        regret = law.worst_regret(kind)
        if regret == math.inf:
            regrets.append(f"no certificate {label}")
        elif regret is not None:
            regrets.append(f"{regret_text(regret)} {label}")
    smallest_kappa, _ = law.kappa_range
    heading = "certified regret"
    if law.target_from > smallest_kappa:
        heading += f" for kappa >= {law.target_from:g}"
    return f"{heading}: {', '.join(regrets)}"


def _theorem_lines(law: PrintableLaw) -> list[str]:
    theorem = law.theorem
    if not theorem:
        reason = f": {law.unproven}" if law.unproven else ""
        return [f"proven at those samples only{reason}"]
    low, high = map(exact_text, theorem.kappa_range)
    _, largest_fitted = law.kappa_range
    iterations = theorem.iterations(largest_fitted, 1e-4)
    return [
        f"proven for every kappa from {low} to {high}: rho <= {theorem.rate}",
        f"  ({cost(law.proven_extra_iterations)} at those checks; at kappa = {largest_fitted:g}, "
        f"{iterations} iterations cut the error by 1e-4,",
        f"  from {printable(theorem.start)})",
    ]


def _optimality_lines(law: PrintableLaw) -> list[str]:
    if law.optimality and law.theorem:
        return [f"by proof, that rate is {gaps.claim(law.theorem, law.optimality)}"]
    if law.no_optimality:
        return [f"not proven to be the best: {printable(law.no_optimality)}"]
    return []


def _benchmark_lines(practice: Practice | None) -> list[str]:
    if not practice:
        return []
    lines = [printable(practice.summary)]
    if not practice.is_safe:
        lines.append("beware: on some data this law is slower than plain ADMM")
    return lines


def _conditions(law: PrintableLaw) -> list[str]:
    """Return lines on the problems that a tuning law covers, and on the inputs that it refuses."""
    lines = []
    if law.algorithm != "a-admm":
        lines.append(f"provided that {printable(law.premises.functions)}")
    return lines + [f"beware: {pitfall}" for pitfall in pitfalls(law)]


def pitfalls(law: PrintableLaw) -> list[str]:
    """Return clauses on the inputs that void a tuning law's rate, or that it refuses."""
    classes = law.premises.classes
    clauses = []
    if classes.smooth_in_m:
        clauses.append(printable(advice.two_sided_m(classes)))
    if not classes.rows_cover_smaller_kappas:
        clauses.append("a row of its table is proven for the classes at the row's kappa only")
    return clauses + [guard.message for guard in law.assumption_guards()]


def _caveats(law: PrintableLaw) -> list[str]:
    lines = _conditions(law)
    if law.rate_estimate and not law.theorem:
        error = f"off by up to {law.rate_estimate_error or 0:.1%} of 1 - rho"
        lines.append(f"rho is about {law.rate_estimate} (an estimate, {error})")
    if not law.target_met:
        lines.append(missed_target(law))
    return lines


def law_repr(law: PrintableLaw) -> str:
    formulas = {name: formula.text for name, formula in law.formulas.items()}
    return short_repr(
        law,
        family=repr(law.family),
        formulas=repr(formulas) if formulas else None,
        table=None if formulas else f"<{len(law.table)} rows>",
        proven_rate=repr(law.theorem.rate.text) if law.theorem else None,
        kappa_range=law.kappa_range,
    )


def outside_fitted_range(fitted_range: tuple[float, float]) -> str:
    low, high = fitted_range
    return f"is outside [{low:g}, {high:g}], where the law was fitted"


def extrapolation_warning(
    fitted_range: tuple[float, float], theorem: Theorem | None, is_proven: bool
) -> str:
    """Return the warning for an input outside its fitted range. The caller prefixes its name.

    `is_proven` says that the input lies in the theorem's range.
    """
    outside = outside_fitted_range(fitted_range)
    if not theorem:
        return f"{outside}; it may diverge"
    if is_proven:
        return f"{outside}; its rate is still proven"
    low, high = map(exact_text, theorem.kappa_range)
    return f"{outside}; outside [{low}, {high}] it may diverge"


def sweep_summary(laws: Sequence[PrintableLaw], skipped: Mapping[str, str]) -> list[str]:
    """Return lines on the regression engine and on each tuning law, then on those `skipped`.

    `skipped` gives, by name, the reason for each search space that got no law.
    """
    lines = list(dict.fromkeys(f"engine: {law.engine} ({law.engine_reason})" for law in laws))
    for law in laws:
        lines += law_summary(law)
    lines += [f"{printable(family)}: no law: {reason}" for family, reason in skipped.items()]
    return lines


def recommendation(family: str, reason: str) -> str:
    return f"Take {printable(family)}. {reason}."


def benchmark_advice(practice: Practice, best: PrintableLaw, extra_iterations: float | None) -> str:
    """Explain why a tuning law is recommended, from `practice`: its results on LASSO problems.

    `best` is the law with the best certified rate. `extra_iterations` is the share of iterations
    that the chosen law needs beyond `best` in the worst case, or None if it needs no more.
    """
    if practice.is_safe:
        reason = "did best on the LASSO problems, and was never much slower there than plain ADMM"
    else:
        reason = "lost least to plain ADMM on the LASSO problems: every law was at times slower"
    sentences = [f"This family {reason}"]
    if practice.mean > 1 / SAFE_SHARE:
        sentences.append("It gains little or nothing over plain ADMM there")
    if extra_iterations is not None:
        _, kappa = best.kappa_range
        sentences.append(
            f"In the worst case, at kappa = {kappa:g}, it needs {regret_text(extra_iterations)} "
            f'more iterations than "{printable(best.family)}", which has the best rate'
        )
    return ". ".join([*sentences, f"But {EASY_PROBLEMS}"])

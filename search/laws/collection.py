"""Hold the tuning laws (formulas for the parameters) of a sweep, and choose one to recommend."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from certifier.support.errors import WorkError, unknown_name
from certifier.support.text import printable, short_repr
from search.laws import text
from search.laws.law import Law
from search.space import extra_iterations

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Laws:
    """The tuning laws of a parameter sweep: formulas that give an algorithm's parameters.

    There is one `Law` for each family, which is an algorithm with a choice of the parameters that
    may vary. Iterating gives each `Law`, and indexing takes a family's name.

    Attributes
    ----------
    families : dict
        Each family's `Law`, by the family's name.
    skipped : dict
        For each family that has no law, the reason.
    """

    families: dict[str, Law]
    skipped: dict[str, str]

    def __iter__(self) -> Iterator[Law]:
        return iter(self.families.values())

    def __getitem__(self, family: str) -> Law:
        if family in self.skipped:
            raise WorkError(f"family {family!r} has no law: {self.skipped[family]}")
        if family not in self.families:
            raise unknown_name("family", family, map(printable, self.families))
        return self.families[family]

    def best(self) -> Law:
        """Return the law with the best certified rate at the largest fitted condition number κ.

        A law that takes a parameter as an input beside κ is returned only if there is no other.
        """
        if not self.families:
            causes = "; ".join(dict.fromkeys(self.skipped.values()))
            raise WorkError(f"no family has a law: {causes or 'no rate below 1 was certified'}")
        return min(self, key=_worst_case_rank)

    def recommended(self) -> Law:
        """Return the law to use, which is also the one that `export` gives by default.

        It is the fastest on the LASSO problems, among those that were never much slower than plain
        ADMM. Where no laws were compared on them, it is `best()`.
        """
        if not self.best().practice:
            return self.best()
        return min(self._benchmarked(), key=_benchmark_rank)

    def _benchmarked(self) -> list[Law]:
        return [law for law in self if law.practice]

    def advice(self) -> str:
        """Explain why the recommended law was chosen, and what it gives up in the worst case."""
        chosen = self.recommended()
        if not chosen.practice or len(self._benchmarked()) < 2:
            return text.CHOSEN_BY_RATE
        best = self.best()
        return text.benchmark_advice(chosen.practice, best, _extra_iterations(chosen, best))

    def summary(self) -> list[str]:
        lines = text.sweep_summary(list(self), self.skipped)
        if len(self.families) > 1:
            chosen = self.recommended()
            if chosen.practice:
                lines += ["", text.recommendation(chosen.family, self.advice())]
        return lines

    def to_frame(self) -> "DataFrame":
        """Return a pandas DataFrame with a row for each law: its formulas, and what is proven.

        The formulas are text. `regret` is (ρ − ρ*)/(1 − ρ*) for the best rate ρ* found, and
        `extra_iterations` is log ρ*/log ρ − 1, each at worst in the fitted range. They are the
        lookup table's if there are no formulas. `proven_rate` holds for every κ from `proven_from`
        to `proven_to`.
        """
        import pandas as pd

        parameters = dict.fromkeys(name for law in self for name in law.m_powers)
        return pd.DataFrame([_frame_row(law, parameters) for law in self])

    def plot(self, kind: str = "iterations") -> "Figure":
        """Draw the laws against κ, and return the Matplotlib Figure.

        Parameters
        ----------
        kind : str
            "iterations" shows how many iterations cut the error tenfold. The others are "rates",
            "regret" (against the best rate found), and a parameter's name, such as "nu2".
        """
        from search.laws.plots.figures import plot_laws

        return plot_laws(list(self), kind)

    def __str__(self) -> str:
        return "\n".join(self.summary())

    def __repr__(self) -> str:
        return short_repr(self, families=list(self.families), skipped=list(self.skipped) or None)


def _rate_at_largest_kappa(law: Law) -> float:
    """Return a tuning law's best certified rate at the largest condition number of its fit."""
    _, largest = law.kappa_range
    rates = [check.rho for check in law.checks if check.kappa == largest and check.rho is not None]
    return min(rates, default=law.table[-1].rho)


def _worst_case_rank(law: Law) -> tuple[bool, float, float]:
    """Return a sort key that puts the tuning law with the best guarantee first.

    It prefers formulas whose only variable is the condition number κ, then a fit up to a larger κ,
    and then a lower rate at that κ.
    """
    _, largest_kappa = law.kappa_range
    return bool(law.swept), -largest_kappa, _rate_at_largest_kappa(law)


def _benchmark_rank(law: Law) -> tuple[int, float]:
    """Return a sort key for tuning laws by their iterations on the LASSO benchmark.

    Those that were never much slower than plain ADMM come first, by their mean. The rest follow, by
    their worst case.
    """
    assert law.practice
    if law.practice.is_safe:
        return 0, law.practice.mean
    return 1, law.practice.worst


def _extra_iterations(law: Law, best: Law) -> float | None:
    """Return the share of extra iterations that `law` needs against `best`, or None if none.

    The share follows from the two tuning laws' certified rates at their largest condition number.
    """
    rate = _rate_at_largest_kappa(law)
    best_rate = _rate_at_largest_kappa(best)
    if 0 < best_rate < rate < 1:
        return extra_iterations(rate, best_rate)
    return None


def _frame_row(law: Law, parameters: Iterable[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"family": law.family, "algorithm": law.algorithm}
    for name in parameters:
        row[name] = str(law.formulas[name]) if name in law.formulas else None
    row["regret"] = law.worst_regret() if law.formulas else law.table_regret
    row["target_met"] = law.target_met
    low, high = law.theorem.kappa_range if law.theorem else (math.nan, math.nan)
    row["proven_rate"] = law.theorem.rate.text if law.theorem else None
    row["proven_from"] = low
    row["proven_to"] = high
    row["extra_iterations"] = law.extra_iterations() if law.formulas else law.table_extra_iterations
    return row

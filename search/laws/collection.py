"""Hold the tuning laws of all the families of a sweep, and choose the one to recommend."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from certifier.support.errors import WorkError, unknown_name
from certifier.support.text import printable, short_repr
from search.laws import text
from search.laws.law import Law

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Laws:
    """The tuning laws of a sweep. Iterating gives each `Law`, and indexing takes a family's name.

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
        """Return the law with the best certified rate at the largest fitted κ.

        A law with swept parameters is returned only if there is no law in κ alone.
        """
        if not self.families:
            raise WorkError("no family has a law: the search certified no rate below 1")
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

        The formulas are text. `regret` is the worst in the fitted range, and is the table's if
        there are no formulas. `proven_rate` holds for every κ from `proven_from` to `proven_to`.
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
            "regret", and the name of a parameter, such as "nu2".
        """
        from search.laws.plots.figures import plot_laws

        return plot_laws(list(self), kind)

    def __str__(self) -> str:
        return "\n".join(self.summary())

    def __repr__(self) -> str:
        return short_repr(self, families=list(self.families), skipped=list(self.skipped) or None)


def _rate_at_largest_kappa(law: Law) -> float:
    """Return the law's best certified rate at the end of its fitted range."""
    _, largest = law.kappa_range
    rates = [check.rho for check in law.checks if check.kappa == largest and check.rho is not None]
    return min(rates, default=law.table[-1].rho)


def _worst_case_rank(law: Law) -> tuple[bool, float, float]:
    """Return a sort key that prefers a law in κ alone, then a larger κ, then a lower rate."""
    _, largest_kappa = law.kappa_range
    return bool(law.swept), -largest_kappa, _rate_at_largest_kappa(law)


def _benchmark_rank(law: Law) -> tuple[int, float]:
    """Return a sort key: safe laws by their mean iterations, and then the rest by their worst."""
    assert law.practice
    if law.practice.is_safe:
        return 0, law.practice.mean
    return 1, law.practice.worst


def _extra_iterations(law: Law, best: Law) -> float | None:
    """Return the share of iterations that `law` needs beyond `best` in the worst case, if any."""
    rate = _rate_at_largest_kappa(law)
    best_rate = _rate_at_largest_kappa(best)
    if 0 < best_rate < rate < 1:
        return math.log(best_rate) / math.log(rate) - 1
    return None


def _frame_row(law: Law, parameters: Iterable[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"family": law.family, "algorithm": law.algorithm}
    for name in parameters:
        row[name] = str(law.formulas[name]) if name in law.formulas else None
    row["regret"] = law.worst_regret() if law.formulas else law.table_regret
    row["target_met"] = law.target_met
    if not law.theorem:
        return row | {"proven_rate": None, "proven_from": math.nan, "proven_to": math.nan}
    low, high = law.theorem.kappa_range
    return row | {"proven_rate": law.theorem.rate.text, "proven_from": low, "proven_to": high}

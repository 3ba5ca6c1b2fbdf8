"""The laws of all the families of a sweep, and which of them to take."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from certifier.support.errors import WorkError, unknown_name
from certifier.support.text import printable, regret_text, short_repr
from search.laws.evidence import SAFE_SHARE
from search.laws.law import Law

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

EASY_PROBLEMS = (
    "On a problem that plain ADMM solves in a few dozen iterations, momentum and relaxation can "
    "take several times as many"
)


@dataclass(frozen=True)
class Laws:
    """The laws of a sweep. Iterating gives each `Law`, and indexing takes a family's name.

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
        """The law with the best rate at the top of its range; one in κ alone if there is any."""
        if not self.families:
            raise WorkError("no family has a law: the search certified no rate below 1")
        return min(self, key=lambda law: (bool(law.swept), -law.kappa_range[1], _top_rate(law)))

    def recommended(self) -> Law:
        """The law to take, which `export` gives by default.

        It is the fastest on the LASSO problems, among those that were never much slower than plain
        ADMM. Where no laws were compared on them, it is `best()`.
        """
        if not self.best().practice:
            return self.best()
        ranks = {
            law.family: (False, seen.mean) if seen.is_safe else (True, seen.worst)
            for law in self
            if (seen := law.practice)
        }
        return self[min(ranks, key=ranks.__getitem__)]

    def advice(self) -> str:
        """Why the recommended law was chosen, and what that gives up in the worst case."""
        chosen, best = self.recommended(), self.best()
        if not chosen.practice or sum(bool(law.practice) for law in self) < 2:
            return "This family has the best certified rate of the run"
        why = (
            "did best on the LASSO problems, and was never much slower there than plain ADMM"
            if chosen.practice.is_safe
            else "lost least to plain ADMM on the LASSO problems: every law was at times slower"
        )
        ours, least = _top_rate(chosen), _top_rate(best)
        sentences = [f"This family {why}"]
        if chosen.practice.mean > 1 / SAFE_SHARE:
            sentences.append("It gains little or nothing over plain ADMM there")
        if chosen is not best and 0 < least < ours < 1:
            cost = regret_text(math.log(least) / math.log(ours) - 1)
            sentences.append(
                f"In the worst case, at kappa = {best.kappa_range[1]:g}, it needs {cost} more "
                f'iterations than "{printable(best.family)}", which has the best rate'
            )
        return ". ".join([*sentences, EASY_PROBLEMS])

    def summary(self) -> list[str]:
        engines = dict.fromkeys(f"engine: {law.engine} ({law.engine_reason})" for law in self)
        skipped = [f"{printable(name)}: no law: {why}" for name, why in self.skipped.items()]
        lines = [*engines, *(line for law in self for line in law.summary()), *skipped]
        if len(self.families) > 1 and (chosen := self.recommended()).practice:
            lines += ["", f"Take {printable(chosen.family)}. {self.advice()}."]
        return lines

    def to_frame(self) -> "DataFrame":
        """A pandas DataFrame with a row for each law: its formulas as text, and what is proven.

        `regret` is the worst in the fitted range, and is the table's if there are no formulas.
        `proven_rate` holds for every κ from `proven_from` to `proven_to`.
        """
        import pandas as pd

        names = dict.fromkeys(name for law in self for name in law.m_powers)
        rows = [
            {
                "family": law.family,
                "algorithm": law.algorithm,
                **{
                    name: str(law.formulas[name]) if name in law.formulas else None
                    for name in names
                },
                "regret": law.worst_regret() if law.formulas else law.table_regret,
                "target_met": law.target_met,
                "proven_rate": law.theorem.rate.text if law.theorem else None,
                "proven_from": law.theorem.kappa_range[0] if law.theorem else math.nan,
                "proven_to": law.theorem.kappa_range[1] if law.theorem else math.nan,
            }
            for law in self
        ]
        return pd.DataFrame(rows)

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


def _top_rate(law: Law) -> float:
    top = law.kappa_range[1]
    rates = [check.rho for check in law.checks if check.kappa == top and check.rho is not None]
    return min(rates, default=law.table[-1].rho)

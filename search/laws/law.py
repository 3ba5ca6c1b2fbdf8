"""One family's law: its formulas, what is proven of them, and its table."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from certifier.algorithms import BUILT_IN
from certifier.support.errors import InputError
from certifier.support.text import printable, regret_text, short_repr
from search.laws import guards
from search.laws.assumptions import UNKNOWN_CLASSES, Premises, premises_of
from search.laws.evidence import (
    CheckedPoint,
    FittedPoint,
    Kind,
    Optimality,
    Practice,
    RunnerUp,
    TableRow,
    Theorem,
    worst_regret,
)
from search.laws.formula import Formula
from search.laws.units import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BEYOND_ALLOWANCE = 2.0  # times the regret target


@dataclass(frozen=True)
class Law:
    """One family's tuning. `tune(m, L)` gives its parameters for your problem.

    Formulas, points and rows are all for m = 1 and L = κ. The regret of a rate is about the share
    of extra iterations that it costs, against the best rate that the search found.

    Attributes
    ----------
    family : str
        The name of the family.
    algorithm : str
        The name of its algorithm.
    iteration : str
        The iteration that the parameters are for, as text.
    m_powers : dict
        Every parameter, in order, with a power: for m ≠ 1 its value is multiplied by m^power.
    swept : dict
        The range of each parameter that the formulas take as a variable beside κ.
    kappa_range : (float, float)
        The range of κ on which the law was fitted.
    engine : str
        What found the formulas, "pysr" or "operon".
    engine_reason : str
        Why that engine was used.
    regret_target : float
        The regret that the formulas were to stay below.
    target_from : float
        The κ from which that target applies.
    formulas : dict
        The `Formula` of every parameter. It is empty if only the table is any good.
    rate_estimate : Formula or None
        The theorem's rate. In a file of format 1 it is a fit that proves nothing.
    rate_estimate_error : float or None
        The worst error of that rate at the judged checks, as a share of 1 − ρ.
    checks : tuple of CheckedPoint
        The points at which the formulas' rate was certified.
    runners_up : tuple of RunnerUp
        The other formulas that were certified.
    points : tuple of FittedPoint
        The best points of the search, to which the formulas were fitted.
    table : tuple of TableRow
        Fixed parameters for each part of the range, each with a rate proven for all of that part.
    theorem : Theorem or None
        The rate that is proven for the formulas at every κ of a range.
    unproven : str
        Why there is no theorem. It is empty in format 1, where none was sought.
    own_premises : Premises or None
        The `premises` of a user's own algorithm. Those of a built-in one never come from a file.
    optimality : Optimality or None
        How far the theorem's rate is proven to be from the best that any tuning can have.
    no_optimality : str
        Why that is not proven. It is empty in files of releases that sought no such proof.
    practice : Practice or None
        Its iterations on LASSO problems against plain ADMM's, if it was run on them.
    """

    family: str
    algorithm: str
    iteration: str
    m_powers: dict[str, float]
    swept: dict[str, tuple[float, float]]
    kappa_range: tuple[float, float]
    engine: str
    engine_reason: str
    regret_target: float
    target_from: float
    formulas: dict[str, Formula]
    rate_estimate: Formula | None
    rate_estimate_error: float | None
    checks: tuple[CheckedPoint, ...]
    runners_up: tuple[RunnerUp, ...]
    points: tuple[FittedPoint, ...]
    table: tuple[TableRow, ...]
    theorem: Theorem | None = None
    unproven: str = ""
    own_premises: Premises | None = None
    optimality: Optimality | None = None
    no_optimality: str = ""
    practice: Practice | None = None

    @cached_property
    def premises(self) -> Premises:
        """The classes of the functions, the units, and where the formulas start to diverge."""
        if self.algorithm in BUILT_IN:
            points = self.samples[-1:]  # the tests check a built-in one's units at many
            return premises_of(BUILT_IN[self.algorithm], points, self.formulas, self.ranges)
        if self.own_premises:
            return self.own_premises
        # An older file. No algorithm is right for every m with all its powers at 0.
        functions = self.theorem.assumptions if self.theorem else UNKNOWN_CLASSES
        return Premises(functions, "declared" if any(self.m_powers.values()) else "none", {}, {})

    @property
    def samples(self) -> list[Point]:
        return [(row.kappa, row.parameters) for row in self.table]

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Where it was fitted: κ, and each swept parameter."""
        return {"kappa": self.kappa_range, **self.swept}

    def refusals(self, table: bool = False) -> list[guards.Refusal]:
        has_formulas = bool(self.formulas) and not table
        stated = guards.of_premises(self.premises, has_formulas)
        return [guards.beyond_floats(self.m_powers.values()), *stated]

    def warning(self, name: str) -> str:
        """The end of the sentence for a κ or a swept parameter that is outside its range."""
        low, high = self.ranges[name]
        fitted = f"is outside [{low:g}, {high:g}], where the law was fitted"
        if not self.theorem:
            return f"{fitted}; it may diverge"
        low, high = self.theorem.kappa_range
        return f"{fitted}; outside [{low:g}, {high:g}] it may diverge"

    @property
    def proven_regret(self) -> float | None:
        """The worst regret of the theorem's rate, at the judged checks in the fitted range."""
        if not self.theorem:
            return None
        checks = tuple(replace(c, rho=self.theorem.rate(c.kappa)) for c in self.checks)
        return worst_regret(checks, ("fitted", "between"), self.target_from)

    def worst_regret(self, *kinds: Kind) -> float | None:
        """Over the checks from `target_from` on, by default those in the range.

        None if there is no such check; infinite if one of them has no certificate.
        """
        return worst_regret(self.checks, kinds or ("fitted", "between"), self.target_from)

    @property
    def target_met(self) -> bool:
        inside, beyond = self.worst_regret(), self.worst_regret("beyond") or 0.0
        target = self.regret_target
        return inside is not None and inside <= target and beyond <= BEYOND_ALLOWANCE * target

    @property
    def table_regret(self) -> float:
        """The most that the table costs in the range."""
        return max(row.regret for row in self.table)

    def tune(self, m: float, L: float, /, **swept: float) -> dict[str, float]:
        """The parameters for a problem, by name: from the formulas, or else from the table.

        Parameters
        ----------
        m : float
            A lower bound on the problem's constant of strong convexity.
        L : float
            An upper bound on the problem's constant of smoothness.
        **swept : float
            The value of each parameter in `swept`, such as `alpha=1.6`, if the law has any.
        """
        if not 0 < m <= L < math.inf:
            raise InputError(f"need 0 < m <= L < inf, not m = {m} and L = {L}")
        if swept.keys() != self.swept.keys():
            raise InputError(f"this law takes {', '.join(['m', 'L', *self.swept])}")
        kappa = L / m
        given = {**swept, "kappa": kappa}
        for refusal in self.refusals():
            if refusal.applies({"m": m, "L": L, **given}):
                raise InputError(refusal.message)
        if self.formulas:
            for name, (low, high) in self.ranges.items():
                if not low <= given[name] <= high:
                    warnings.warn(f"{name} = {given[name]:g} {self.warning(name)}", stacklevel=2)
            values = {name: formula(kappa, **swept) for name, formula in self.formulas.items()}
        else:
            rows = [row for row in self.table if row.swept == swept and kappa <= row.kappa]
            if not rows:
                raise InputError(f"the table has no row for kappa = {kappa:g} {swept or ''}")
            values = rows[0].parameters
        return {name: values[name] * m**power for name, power in self.m_powers.items()}

    def summary(self) -> list[str]:
        """A few lines for the terminal."""
        table = (
            f"the proven table (export with --table) costs up to {regret_text(self.table_regret)}"
        )
        missed = f"no formula meets the {self.regret_target:.1%} regret target; {table}"
        if not self.formulas:
            return [f"{printable(self.family)}: {missed}"]
        stated = [f"{name} = {f}" for name, f in self.formulas.items() if name not in self.swept]
        places: dict[Kind, str] = {
            "fitted": "where fitted",
            "between": "in between",
            "beyond": "a decade beyond",
        }
        regrets = [(self.worst_regret(kind), place) for kind, place in places.items()]
        found = [
            f"{regret_text(value)} {place}" if value < math.inf else f"no certificate {place}"
            for value, place in regrets
            if value is not None
        ]
        is_judged_in_part = self.target_from > self.kappa_range[0]
        scope = f" for kappa >= {self.target_from:g}" if is_judged_in_part else ""
        lines = [f"{printable(self.family)}: {', '.join(stated)}"]
        lines.append(f"  certified regret{scope}: {', '.join(found)}")
        if proven := self.theorem:
            low, high = proven.kappa_range
            top = self.kappa_range[1]
            lines += [
                f"  proven for every kappa from {low:g} to {high:g}: rho <= {proven.rate}",
                f"    (a regret of {regret_text(self.proven_regret or 0)} where fitted; at kappa = "
                f"{top:g}, "
                f"{proven.iterations(top, 1e-4)} iterations cut the error by 1e-4,",
                f"    from {printable(proven.start)})",
            ]
        else:
            why = f": {self.unproven}" if self.unproven else ""
            lines.append(f"  proven at those samples only{why}")
        if self.optimality:
            lines.append(f"  proven to be {self.optimality.summary}")
        elif self.no_optimality:
            lines.append(f"  not proven to be the best: {self.no_optimality}")
        if self.practice:
            lines.append(f"  {printable(self.practice.summary)}")
            if not self.practice.is_safe:
                lines.append("  beware: on some data this law is slower than plain ADMM")
        if self.algorithm != "a-admm":
            lines.append(f"  provided that {printable(self.premises.functions)}")
        lines += [f"  {refusal.message}" for refusal in self.refusals()[1:]]
        if self.rate_estimate and not proven:
            error = f"off by up to {self.rate_estimate_error or 0:.1%} of 1 - rho"
            lines.append(f"  rho is about {self.rate_estimate} (an estimate, {error})")
        return lines if self.target_met else [*lines, f"  {missed}"]

    def plot(self, kind: str = "iterations") -> "Figure":
        """Draw the law against κ, and return the Matplotlib Figure.

        Parameters
        ----------
        kind : str
            "iterations" shows how many iterations cut the error tenfold. The others are "rates",
            "regret", and the name of a parameter, such as "nu2".
        """
        from search.laws.plots.figures import plot_laws

        return plot_laws([self], kind)

    def __str__(self) -> str:
        return "\n".join(self.summary())

    def __repr__(self) -> str:
        formulas = {name: formula.text for name, formula in self.formulas.items()}
        return short_repr(
            self,
            family=repr(self.family),
            formulas=repr(formulas) if formulas else None,
            table=None if formulas else f"<{len(self.table)} rows>",
            proven_rate=repr(self.theorem.rate.text) if self.theorem else None,
            kappa_range=self.kappa_range,
        )

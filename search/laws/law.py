"""A tuning law, which gives an algorithm's parameters from strong convexity m and smoothness L."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from certifier.algorithms import BUILT_IN
from certifier.support.errors import InputError
from search.laws import guards, text
from search.laws.assumptions import UNKNOWN_CLASSES, Premises, find_premises
from search.laws.classes import Growth
from search.laws.evidence import (
    IN_RANGE,
    CheckedPoint,
    FittedPoint,
    Kind,
    Optimality,
    Practice,
    RunnerUp,
    TableRow,
    Theorem,
    worst_extra_iterations,
    worst_regret,
)
from search.laws.formula import Formula
from search.laws.units import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BEYOND_ALLOWANCE = 2.0  # the regret allowed a decade beyond the fitted range, over the target


@dataclass(frozen=True)
class Law:
    """An algorithm's parameters as formulas in κ = L/m, with what is proven of their rate.

    `tune(m, L)` gives the parameters for a problem with strong convexity m and smoothness L. A law
    belongs to one family, which is an algorithm with a choice of the parameters that may vary.

    Formulas, points and rows are all for m = 1 and L = κ. The regret of a rate ρ is
    (ρ − ρ*)/(1 − ρ*), for the best rate ρ* that the search found. The share of extra iterations is
    log ρ*/log ρ − 1. That is more, and far more if the regret is large or ρ* is small.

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
        The `Formula` of every parameter. It is empty if no formulas were good enough, and then
        the table is used.
    rate_estimate : Formula or None
        The theorem's rate. In a file of format 1 it is a fit that proves nothing.
    rate_estimate_error : float or None
        Its worst distance from a rate ρ in `checks`, from `target_from` on, as a share of 1 − ρ.
    checks : tuple of CheckedPoint
        The points at which the formulas' rate was certified.
    runners_up : tuple of RunnerUp
        The other formulas that were certified.
    points : tuple of FittedPoint
        The best points of the search, to which the formulas were fitted.
    table : tuple of TableRow
        Fixed parameters for each part of the range, each with a rate proven for all of that part.
        Unless the functions' classes grow with κ, a row is proven at its own κ only.
    theorem : Theorem or None
        The rate that is proven for the formulas at every κ of a range.
    unproven : str
        Why there is no theorem. It is empty in format 1, where none was sought.
    own_premises : Premises or None
        The stored assumptions of a user's own algorithm. Those of a built-in algorithm are always
        computed, and never come from a file.
    optimality : Optimality or None
        How far the theorem's rate is proven to be from the best that any tuning can have.
    no_optimality : str
        Why there is no `optimality`. It is empty in files of releases that sought no such proof.
    practice : Practice or None
        The law's iterations on LASSO problems against plain ADMM's, if it was run on them.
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
        """What the law assumes of the functions' convexity and smoothness, and of its inputs."""
        if self.algorithm in BUILT_IN:
            last_sample = self.samples[-1:]  # enough, as the tests check the built-in units
            return find_premises(BUILT_IN[self.algorithm], last_sample, self.formulas, self.ranges)
        if self.own_premises:
            return self.own_premises
        # An older file stores none. No algorithm is right for every m with all its powers at 0.
        return Premises(
            functions=self.theorem.assumptions if self.theorem else UNKNOWN_CLASSES,
            scaling="declared" if any(self.m_powers.values()) else "none",
            state_powers={},
            limits={},
        )

    @property
    def samples(self) -> list[Point]:
        return [(row.kappa, row.parameters) for row in self.table]

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The fitted range of each input of the formulas: κ, and any parameter that you choose."""
        return {"kappa": self.kappa_range, **self.swept}

    def refusals(self, table: bool = False) -> list[guards.Guard]:
        """Return the bounds outside which `tune` raises, for overflow or a broken assumption.

        Parameters
        ----------
        table : bool
            Whether the parameters come from the lookup table, which cannot diverge.
        """
        return [guards.overflow_guard(self.m_powers.values()), *self.assumption_guards(table)]

    def assumption_guards(self, table: bool = False) -> list[guards.Guard]:
        """Return the bounds by which `tune` refuses an m that is not covered, or known divergence.

        Parameters
        ----------
        table : bool
            Whether the parameters come from the lookup table, which cannot diverge.
        """
        uses_formulas = bool(self.formulas) and not table
        proven = self.theorem.kappa_range if self.theorem else None
        return guards.assumption_guards(self.premises, uses_formulas, proven)

    @property
    def table_needs_exact_kappa(self) -> bool:
        """Whether the table refuses a κ between its rows, since a class may shrink as κ rises."""
        return self.premises.classes.growth is Growth.MAY_SHRINK

    def warning(self, name: str, is_proven: bool = False) -> str:
        """Return the warning for an input outside its fitted range, without the input's name.

        It begins "is outside [low, high]".

        Parameters
        ----------
        name : str
            "kappa", or the name of a swept parameter.
        is_proven : bool
            Whether the input lies in the theorem's range all the same.
        """
        return text.extrapolation_warning(self.ranges[name], self.theorem, is_proven)

    @property
    def proven_regret(self) -> float | None:
        """The largest regret of the theorem's rate against the best rate found.

        It is taken over the checked points in the fitted range with κ ≥ `target_from`.
        """
        return worst_regret(self._checks_of_theorem(), IN_RANGE, self.target_from)

    @property
    def proven_extra_iterations(self) -> float | None:
        """The largest share of extra iterations of the theorem's rate over the best rate found.

        It is taken over the checked points in the fitted range with κ ≥ `target_from`.
        """
        return worst_extra_iterations(self._checks_of_theorem(), IN_RANGE, self.target_from)

    def _checks_of_theorem(self) -> tuple[CheckedPoint, ...]:
        if not self.theorem:
            return ()
        return tuple(replace(check, rho=self.theorem.rate(check.kappa)) for check in self.checks)

    def worst_regret(self, *kinds: Kind) -> float | None:
        """Return the formulas' largest regret, (ρ − ρ*)/(1 − ρ*) for the best rate ρ* found.

        It is taken over the checked points with κ ≥ `target_from`. The result is None if there is
        no such point, and infinite if one has no certificate.

        Parameters
        ----------
        *kinds : str
            The checks that count: "fitted", "between" or "beyond". By default these are the first
            two, which lie in the fitted range.
        """
        return worst_regret(self.checks, kinds or IN_RANGE, self.target_from)

    def extra_iterations(self, *kinds: Kind) -> float | None:
        """Return the formulas' largest share of extra iterations over the best rate found.

        It is taken over the checked points with κ ≥ `target_from`. The result is None if there is
        no such point, and infinite if one has no certificate or a best rate of 0.

        Parameters
        ----------
        *kinds : str
            The checks that count: "fitted", "between" or "beyond". By default these are the first
            two, which lie in the fitted range.
        """
        return worst_extra_iterations(self.checks, kinds or IN_RANGE, self.target_from)

    @property
    def target_met(self) -> bool:
        inside = self.worst_regret()
        beyond = self.worst_regret("beyond") or 0.0
        if inside is None:
            return False
        return inside <= self.regret_target and beyond <= BEYOND_ALLOWANCE * self.regret_target

    @property
    def table_regret(self) -> float:
        """The lookup table's worst regret against the best rate found, in the fitted range."""
        return max(row.regret for row in self.table)

    @property
    def table_extra_iterations(self) -> float:
        """The lookup table's worst share of extra iterations over the best, in the fitted range."""
        return max(row.extra_iterations for row in self.table)

    def tune(self, m: float, L: float, /, **swept: float) -> dict[str, float]:
        """Return the parameters for a problem by name, from the formulas or else from the table.

        Parameters
        ----------
        m : float
            The constant of strong convexity. A lower bound will do, unless the law's classes also
            limit a function's smoothness by m, as for Davis–Yin's h. The exports say which holds.
        L : float
            The constant of smoothness. An upper bound will do, unless your own algorithm has a
            class that shrinks as κ rises.
        **swept : float
            The value of each parameter in `swept`, such as `alpha=1.6`, if the law has any.
        """
        if not 0 < m <= L < math.inf:
            raise InputError(f"need 0 < m <= L < inf, not m = {m} and L = {L}")
        if swept.keys() != self.swept.keys():
            raise InputError(f"this law takes {', '.join(['m', 'L', *self.swept])}")
        kappa = L / m
        variables = {**swept, "kappa": kappa}
        for guard in self.refusals():
            if guard.applies({"m": m, "L": L, **variables}):
                raise InputError(guard.message)
        if self.formulas:
            self._warn_outside_ranges(variables)
            values = {name: formula(kappa, **swept) for name, formula in self.formulas.items()}
        else:
            values = self._table_row(kappa, swept).parameters
        return {name: values[name] * m**power for name, power in self.m_powers.items()}

    def _warn_outside_ranges(self, variables: Mapping[str, float]) -> None:
        is_proven = False
        if self.theorem:
            low, high = self.theorem.kappa_range
            is_proven = low <= variables["kappa"] <= high
        for name, (low, high) in self.ranges.items():
            if not low <= variables[name] <= high:
                message = f"{name} = {variables[name]:g} {self.warning(name, is_proven)}"
                warnings.warn(message, stacklevel=3)  # the caller of `tune`

    def _table_row(self, kappa: float, swept: Mapping[str, float]) -> TableRow:
        for row in self.table:
            covers = kappa == row.kappa if self.table_needs_exact_kappa else kappa <= row.kappa
            if row.swept == swept and covers:
                return row
        raise InputError(f"the table has no row for kappa = {kappa:g} {swept or ''}")

    def summary(self) -> list[str]:
        """Return a few lines that describe the law, for the terminal."""
        return text.law_summary(self)

    def plot(self, kind: str = "iterations") -> "Figure":
        """Draw the law against κ, and return the Matplotlib Figure.

        Parameters
        ----------
        kind : str
            "iterations" shows how many iterations cut the error tenfold. The others are "rates",
            "regret" (against the best rate found), and a parameter's name, such as "nu2".
        """
        from search.laws.plots.figures import plot_laws

        return plot_laws([self], kind)

    def __str__(self) -> str:
        return "\n".join(self.summary())

    def __repr__(self) -> str:
        return text.law_repr(self)

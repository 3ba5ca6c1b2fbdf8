"""The result of a fit: for each family, its formulas, what is proven of them, and its table."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from certifier.support.errors import InputError, WorkError, unknown_name
from certifier.support.text import printable
from search.laws.formula import Formula
from search.space import regret

Kind = Literal["fitted", "between", "beyond"]
BEYOND_ALLOWANCE = 2.0  # times the regret target
COUNT_MARGIN = 1.00001  # on a count of iterations, for the rounding of ρ and of its logarithm


@dataclass(frozen=True)
class FittedPoint:
    """A best point of the search, as the regression saw it."""

    kappa: float
    swept: dict[str, float]
    parameters: dict[str, float]
    rho: float
    mirrored: bool  # replaced by its mirror image, which has the same rate


@dataclass(frozen=True)
class CheckedPoint:
    """The law's parameters at one point, and the rate that was certified for them."""

    kind: Kind
    kappa: float
    swept: dict[str, float]
    parameters: dict[str, float]
    rho: float | None  # None if there is no certificate
    best_rho: float | None  # None if no parameters are known to converge here
    certificate: str  # relative to the output folder; empty if rho is None

    @property
    def regret(self) -> float | None:
        if self.rho is None or self.best_rho is None:
            return None
        return regret(self.rho, self.best_rho)


@dataclass(frozen=True)
class RunnerUp:
    """Another law that was certified."""

    formulas: dict[str, Formula]
    nodes: int  # of its searched parameters together, as exported
    regret: float | None  # the worst that was judged; None if a point had no certificate
    beyond_regret: float | None


@dataclass(frozen=True)
class TableRow:
    """Parameters with a rate that is proven for every κ up to `kappa`."""

    kappa: float
    swept: dict[str, float]
    parameters: dict[str, float]
    rho: float
    regret: float  # at worst: just above the κ of the row before
    certificate: str


@dataclass(frozen=True)
class Theorem:
    """For every κ in the range and k ≥ delay: error_k ≤ C · rate(κ)^(k − delay) · error_0."""

    kappa_range: tuple[float, float]  # the fitted range, and as far beyond as the proof reached
    assumptions: str  # on the functions, in m and L
    rate: Formula
    constants: tuple[tuple[float, float], ...]  # by rising κ: the largest κ for a C, and that C
    delay: int
    error: str  # the states whose distance from the solution is the error, such as "(z, u)"
    rounding: float  # a parameter may be off by this times |value| + 1/κ
    certificate: str  # relative to the output folder

    def constant(self, kappa: float) -> float:
        low, high = self.kappa_range
        if not low <= kappa <= high:
            raise InputError(f"kappa = {kappa:g} is outside the proven range, {low:g} to {high:g}")
        return next(constant for top, constant in self.constants if kappa <= top)

    def iterations(self, kappa: float, eps: float) -> int:
        """A proven count of iterations that cuts the error by the factor eps."""
        if not 0 < eps < 1:
            raise InputError(f"eps must lie between 0 and 1, not {eps:g}")
        count = (math.log(eps) - math.log(self.constant(kappa))) / math.log(self.rate(kappa))
        return self.delay + max(0, math.ceil(count * COUNT_MARGIN))


@dataclass(frozen=True)
class Law:
    """One family's tuning. Formulas, points and rows are all for m = 1 and L = κ."""

    family: str
    algorithm: str
    iteration: str
    m_powers: dict[str, float]  # every parameter, in order: a user's value is value · m^power
    swept: dict[str, tuple[float, float]]  # the range of each swept parameter
    kappa_range: tuple[float, float]
    engine: str
    engine_reason: str
    regret_target: float
    target_from: float
    formulas: dict[str, Formula]  # for every parameter; empty if only the table is any good
    rate_estimate: Formula | None  # the theorem's rate; in format 1, a fit that proves nothing
    rate_estimate_error: float | None  # its worst error at the judged checks, as a share of 1 − ρ
    checks: tuple[CheckedPoint, ...]
    runners_up: tuple[RunnerUp, ...]
    points: tuple[FittedPoint, ...]
    table: tuple[TableRow, ...]
    theorem: Theorem | None = None
    unproven: str = ""  # why there is no theorem; empty in format 1, where none was sought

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
        """The parameters for a problem, by name: from the formulas, or else from the table."""
        if not 0 < m <= L < math.inf:
            raise InputError(f"need 0 < m <= L < inf, not m = {m} and L = {L}")
        if swept.keys() != self.swept.keys():
            raise InputError(f"this law takes {', '.join(['m', 'L', *self.swept])}")
        kappa = L / m
        if self.formulas:
            given, ranges = {**swept, "kappa": kappa}, {**self.swept, "kappa": self.kappa_range}
            for name, (low, high) in ranges.items():
                if not low <= given[name] <= high:
                    message = f"{name} = {given[name]:g} is outside [{low:g}, {high:g}]"
                    warnings.warn(f"{message}, where the law was fitted", stacklevel=2)
            values = {name: formula(kappa, **swept) for name, formula in self.formulas.items()}
        else:
            rows = [row for row in self.table if row.swept == swept and kappa <= row.kappa]
            if not rows:
                raise InputError(f"the table has no row for kappa = {kappa:g} {swept or ''}")
            values = rows[0].parameters
        return {name: values[name] * m**power for name, power in self.m_powers.items()}

    def summary(self) -> list[str]:
        """A few lines for the terminal."""
        table = f"the proven table (export with --table) costs up to {self.table_regret:.1%}"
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
            f"{value:.2%} {place}" if value < math.inf else f"no certificate {place}"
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
                f"    (a regret of {self.proven_regret or 0:.2%}; at kappa = {top:g}, "
                f"{proven.iterations(top, 1e-4)} iterations cut the error by 1e-4)",
            ]
        else:
            why = f": {self.unproven}" if self.unproven else ""
            lines.append(f"  proven at those samples only{why}")
        if self.rate_estimate and not proven:
            error = f"off by up to {self.rate_estimate_error or 0:.1%} of 1 - rho"
            lines.append(f"  rho is about {self.rate_estimate} (an estimate, {error})")
        return lines if self.target_met else [*lines, f"  {missed}"]


@dataclass(frozen=True)
class Laws:
    """The content of laws.json. Iterating gives each Law; indexing takes a family's name."""

    families: dict[str, Law]
    skipped: dict[str, str]  # families without a law, and why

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

    def summary(self) -> list[str]:
        engines = dict.fromkeys(f"engine: {law.engine} ({law.engine_reason})" for law in self)
        skipped = [f"{printable(name)}: no law: {why}" for name, why in self.skipped.items()]
        return [*engines, *(line for law in self for line in law.summary()), *skipped]


def worst_regret(
    checks: tuple[CheckedPoint, ...], kinds: tuple[Kind, ...], from_kappa: float
) -> float | None:
    regrets = [
        math.inf if check.regret is None else max(0.0, check.regret)
        for check in checks
        if check.kind in kinds and check.kappa >= from_kappa and check.best_rho is not None
    ]
    return max(regrets, default=None)


def _top_rate(law: Law) -> float:
    top = law.kappa_range[1]
    rates = [check.rho for check in law.checks if check.kappa == top and check.rho is not None]
    return min(rates, default=law.table[-1].rho)

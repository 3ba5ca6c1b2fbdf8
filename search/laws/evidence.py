"""What stands behind a law: its points, its table, its theorem, its gaps and its runs on data."""

import math
from dataclasses import dataclass
from typing import Literal

from certifier.support.errors import InputError
from certifier.support.text import regret_text
from search.laws.formula import Formula
from search.space import regret

Kind = Literal["fitted", "between", "beyond"]
SAFE_SHARE = 1.1  # of plain ADMM's iterations, which a law that is safe never exceeded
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
    start: str = "any start at which earlier iterates equal the first"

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
class Gap:
    """On this range no tuning has a rate below `bound`, and the theorem's is within `regret`."""

    kappa_range: tuple[float, float]
    bound: Formula
    regret: float


@dataclass(frozen=True)
class Optimality:
    """Without a `certificate`, the bound is the floor, which holds for every α."""

    gaps: tuple[Gap, ...]  # by rising κ, over the theorem's range
    certificate: str

    @property
    def summary(self) -> str:
        """The gap at the largest κ, and then the others."""
        *lower, top = self.gaps
        low, high = top.kappa_range
        if all(gap.regret <= top.regret for gap in lower):
            lower, low = [], self.gaps[0].kappa_range[0]
        rivals = "at this alpha" if self.certificate else "at any alpha"
        span = f"for kappa from {low:g} to {high:g}"
        text = f"within {regret_text(top.regret)} of the best possible {rivals}, {span}"
        others = [
            f"{regret_text(gap.regret)} from {gap.kappa_range[0]:g} to {gap.kappa_range[1]:g}"
            for gap in lower[::-1]
        ]
        return f"{text} (and within {', '.join(others)})" if lower else text


@dataclass(frozen=True)
class Practice:
    """Measured on LASSO problems, and not proven: iterations as a share of plain ADMM's."""

    cases: int
    mean: float  # geometric
    worst: float
    worst_case: str
    unsolved: int  # cases that count as the cap, so that the shares are too low

    @property
    def is_safe(self) -> bool:
        return self.worst <= SAFE_SHARE and not self.unsolved

    def share_text(self, share: float) -> str:
        return f"{'over ' if self.unsolved else ''}{share:.2f}"

    @property
    def summary(self) -> str:
        mean, worst = self.share_text(self.mean), self.share_text(self.worst)
        unsolved = f"; it refused or did not solve {self.unsolved}" if self.unsolved else ""
        return (
            f"on {self.cases} LASSO problems, most of them real data, it took {mean} times plain "
            f"ADMM's iterations in geometric mean, and {worst} times at worst ({self.worst_case})"
            f"{unsolved}"
        )


def worst_regret(
    checks: tuple[CheckedPoint, ...], kinds: tuple[Kind, ...], from_kappa: float
) -> float | None:
    regrets = [
        math.inf if check.regret is None else max(0.0, check.regret)
        for check in checks
        if check.kind in kinds and check.kappa >= from_kappa and check.best_rho is not None
    ]
    return max(regrets, default=None)

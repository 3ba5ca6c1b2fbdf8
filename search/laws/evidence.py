"""Records of the evidence for a tuning law: certified rates, proofs and benchmark results.

The fields of these classes are keys of laws.json. The regret of a rate ρ against the best rate ρ*
is (ρ − ρ*)/(1 − ρ*). Its share of extra iterations is log ρ*/log ρ − 1, which is larger.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from certifier.support.errors import InputError
from certifier.support.text import exact_text, regret_text
from search.laws.compat import UNSTATED_START
from search.laws.formula import Formula
from search.space import extra_iterations, regret

# Where a law is checked: at a point of the fit, between two, or a decade beyond the largest κ.
Kind = Literal["fitted", "between", "beyond"]
IN_RANGE: tuple[Kind, ...] = ("fitted", "between")

SAFE_SHARE = 1.1  # a law is safe if it never took more than this times plain ADMM's iterations
COUNT_MARGIN = 1.00001  # a factor on a count of iterations, for the rounding of ρ and of log ρ
_RATE_ROUNDING = 1e-12  # more than a rate loses when it is recovered from a regret


@dataclass(frozen=True)
class FittedPoint:
    """The best parameters that a search found at one condition number κ, to fit formulas to."""

    kappa: float
    swept: dict[str, float]
    parameters: dict[str, float]
    rho: float
    mirrored: bool  # whether a step size s was replaced by 1/(κ s), which has the same rate


@dataclass(frozen=True)
class CheckedPoint:
    """The parameters from fitted formulas at one κ, their certified rate, and the best known."""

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
    """Formulas for the parameters whose rates were certified, but which lost to the chosen ones."""

    formulas: dict[str, Formula]
    nodes: int  # the total size of the searched parameters' formulas, as exported
    regret: float | None  # the worst in the fitted range; None if a check had no certificate
    beyond_regret: float | None  # the same, a decade beyond the range


@dataclass(frozen=True)
class TableRow:
    """A row of a lookup table: parameters whose rate is proven for every κ up to `kappa`."""

    kappa: float
    swept: dict[str, float]
    parameters: dict[str, float]
    rho: float
    regret: float  # the worst, which is just above the previous row's κ
    certificate: str

    @property
    def extra_iterations(self) -> float:
        """The worst share of extra iterations over the best rate found. It may be infinite."""
        if self.regret >= 1:
            return math.inf
        if self.regret <= 0:
            return 0.0
        best = (self.rho - self.regret) / (1 - self.regret)
        return extra_iterations(self.rho, best - _RATE_ROUNDING)


@dataclass(frozen=True)
class Theorem:
    """A linear rate that is proven for the parameters' formulas on a range of condition numbers κ.

    For every κ in the range, the error after k ≥ delay iterations is at most C · rate(κ)^(k −
    delay) times the first error. `constants` gives C.
    """

    kappa_range: tuple[float, float]  # the fitted range, and as far beyond as the proof reached
    assumptions: str  # on the functions, in m and L
    rate: Formula
    constants: tuple[tuple[float, float], ...]  # pairs (largest κ for this C, C), by rising κ
    delay: int
    error: str  # the states whose distance from the solution is the error, such as "(z, u)"
    rounding: float  # a parameter may be off by this times |value| + 1/κ
    certificate: str  # relative to the output folder
    start: str = UNSTATED_START  # the starting points covered, as in "any start with x_prev = x"

    def constant(self, kappa: float) -> float:
        """Return the factor C in the bound C · rate^k on the error, at this condition number.

        Raise InputError outside the proven range.
        """
        low, high = self.kappa_range
        if not low <= kappa <= high:
            proven = f"{exact_text(low)} to {exact_text(high)}"
            raise InputError(f"kappa = {exact_text(kappa)} is outside the proven range, {proven}")
        return next(constant for top, constant in self.constants if kappa <= top)

    def iterations(self, kappa: float, eps: float) -> int:
        """Return a number of iterations that is proven to cut the error by the factor eps."""
        if not 0 < eps < 1:
            raise InputError(f"eps must lie between 0 and 1, not {eps:g}")
        count = (math.log(eps) - math.log(self.constant(kappa))) / math.log(self.rate(kappa))
        return self.delay + max(0, math.ceil(count * COUNT_MARGIN))


@dataclass(frozen=True)
class Gap:
    """How far the proven rate ρ of a tuning law is from optimal, on one range of κ = L/m.

    No parameters have a rate below `bound` there, and (ρ − bound)/(1 − bound) is at most `regret`.
    """

    kappa_range: tuple[float, float]
    bound: Formula
    regret: float


@dataclass(frozen=True)
class Optimality:
    """Proven lower bounds on ADMM's rate for any ν1 > 0 and ν2 ≥ 0, and how near a law comes.

    With a `certificate`, the bounds hold at the law's relaxation α. Without one, the bound is (√κ −
    1)/(√κ + 1) at the condition number κ, which holds for every α.
    """

    gaps: tuple[Gap, ...]  # by rising κ, over the theorem's range
    certificate: str

    def covers(self, theorem: Theorem) -> bool:
        """Return whether the gaps' ranges of κ follow each other, and fill the theorem's range."""
        low, high = theorem.kappa_range
        starts = [gap.kappa_range[0] for gap in self.gaps]
        ends = [gap.kappa_range[1] for gap in self.gaps]
        is_rising = all(a <= b for a, b in itertools.pairwise([low, *ends]))
        return bool(self.gaps) and is_rising and [low, *ends] == [*starts, high]

    @property
    def tunings(self) -> str:
        """The parameters that the bounds hold for, as in "at any alpha with nu2 >= 0"."""
        alphas = "at this alpha" if self.certificate else "at any alpha"
        return f"{alphas} with nu2 >= 0"

    @property
    def summary(self) -> str:
        """A phrase with the regrets, such as "within a regret of 1% of the best possible ...".

        If the rate is further from optimal at smaller κ, those ranges follow in brackets. Our own
        texts state the share of extra iterations instead, with `gaps.claim`.
        """
        *lower, top = self.gaps
        low, high = map(exact_text, top.kappa_range)
        claim = f"within a regret of {regret_text(top.regret)} of the best possible {self.tunings}"
        if all(gap.regret <= top.regret for gap in lower):
            lowest, _ = self.gaps[0].kappa_range
            return f"{claim}, for kappa from {exact_text(lowest)} to {high}"
        others = ", ".join(map(_gap_text, reversed(lower)))
        return f"{claim}, for kappa from {low} to {high} (and within {others})"


def _gap_text(gap: Gap) -> str:
    low, high = map(exact_text, gap.kappa_range)
    return f"{regret_text(gap.regret)} from {low} to {high}"


@dataclass(frozen=True)
class Practice:
    """A tuning law's measured iterations on LASSO problems, as a share of plain ADMM's.

    Unlike the rates, these figures prove nothing.
    """

    cases: int
    mean: float  # geometric
    worst: float
    worst_case: str
    unsolved: int  # these count as the iteration limit, so that the shares are too low

    @property
    def is_safe(self) -> bool:
        return self.worst <= SAFE_SHARE and not self.unsolved

    def share_text(self, share: float) -> str:
        text = f"{share:.2f}"
        if share >= 10:
            text = str(math.floor(share) if self.unsolved else round(share))
        return f"over {text}" if self.unsolved else text

    @property
    def summary(self) -> str:
        mean = self.share_text(self.mean)
        worst = self.share_text(self.worst)
        unsolved = f"; it refused or did not solve {self.unsolved}" if self.unsolved else ""
        return (
            f"on {self.cases} LASSO problems, most of them real data, it took {mean} times plain "
            f"ADMM's iterations in geometric mean, and {worst} times at worst ({self.worst_case})"
            f"{unsolved}"
        )


def worst_regret(
    checks: tuple[CheckedPoint, ...], kinds: tuple[Kind, ...], from_kappa: float
) -> float | None:
    """Return the largest regret, (ρ − ρ*)/(1 − ρ*) for the best rate ρ*, among the checked points.

    Only the points of these kinds count, with κ ≥ from_kappa and with a best rate to compare with.
    The result is None if there are none. A point without a certificate has an infinite regret.
    """
    rates = _rates_and_best(checks, kinds, from_kappa)
    return max((max(0.0, regret(rho, best)) for rho, best in rates), default=None)


def worst_extra_iterations(
    checks: tuple[CheckedPoint, ...], kinds: tuple[Kind, ...], from_kappa: float
) -> float | None:
    """Return the largest share of extra iterations over the best rate, among the checked points.

    Only the points of these kinds count, with κ ≥ from_kappa and with a best rate to compare with.
    The result is None if there are none. It is infinite if one has no rate below 1, or a best of 0.
    """
    rates = _rates_and_best(checks, kinds, from_kappa)
    return max((extra_iterations(rho, best) for rho, best in rates), default=None)


def _rates_and_best(
    checks: tuple[CheckedPoint, ...], kinds: tuple[Kind, ...], from_kappa: float
) -> Iterator[tuple[float, float]]:
    """Yield each point's rate, or infinity if it has no certificate, and the best rate there."""
    for check in checks:
        if check.kind in kinds and check.kappa >= from_kappa and check.best_rho is not None:
            yield (math.inf if check.rho is None else check.rho), check.best_rho

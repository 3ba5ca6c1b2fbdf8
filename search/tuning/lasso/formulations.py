"""The ways to hand one LASSO problem to ADMM. They share its solution, but not their class."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from certifier import Result, certify, lower_bound
from certifier.support.limits import MAX_KAPPA
from lasso_bench import Factorization, Parameters
from lasso_bench.solver.factorization import Slopes
from lasso_bench.solver.iterations import algorithm_in

FLOOR = "peaceman-rachford"
_DIGITS = 7  # candidates are rounded in the user's units, so what is printed is what was proven
_CONVEX = 0.0, math.inf
_UNEQUAL = 2  # the ratio of two columns' norms, from which each may gain by its own penalty


@dataclass(frozen=True)
class Formulation:
    """Its parameters are three numbers. With `per_coordinate`, step j is nu1/(‖F_j‖² + l2).

    The search sees nu1 · `unit`, where `unit` is m if there is a linear rate.
    """

    kappa: float  # infinite if no linear rate can be proven
    unit: float
    steps: tuple[float, float]  # the range of nu1 · unit
    per_coordinate: bool = False
    problem_class: str = "standard"

    @classmethod
    def of(cls, slopes: Slopes, curvatures: tuple[float, float], **kind: Any) -> "Formulation":
        """`curvatures` are the least and the mean entry of the Hessian's diagonal."""
        (m, L, kappa), (least, mean) = slopes, curvatures
        if kappa > MAX_KAPPA:
            return cls(math.inf, mean, (0.1 * mean / L, min(1e3 * mean / least, 1e9)), **kind)
        root = kappa**0.5
        return cls(kappa, m, (min(1 / (32 * root), 0.25 / kappa), max(32 / root, 4)), **kind)

    @property
    def linear(self) -> bool:
        return self.kappa < math.inf

    @property
    def guarantee(self) -> str:
        return "linear" if self.linear else "sublinear"

    @property
    def suffix(self) -> str:
        """Of the names of its studies. Stored folders resume by them, so it must never change."""
        return " per coordinate" if self.per_coordinate else ""

    def starts(self) -> list[Mapping[str, float]]:
        """The presets, the safest first; with no linear rate, steps across the usual range."""
        if not self.linear:
            return [
                {"nu1": step, "nu2": 0.0, "alpha": 1.7} for step in (3.0, 0.3, 1.0, 10.0, 100.0)
            ]
        presets = algorithm_in(self.problem_class).presets
        return [presets[name](self.kappa) for name in sorted(presets, key=lambda n: n != FLOOR)]

    def rounded(self, searched: Mapping[str, float]) -> Parameters:
        values = searched["nu1"] / self.unit, searched["nu2"], searched["alpha"]
        return Parameters(*(float(f"{value:.{_DIGITS}g}") for value in values))

    def for_solver(self, parameters: Parameters, factors: Factorization) -> dict[str, Any]:
        """As `lasso_bench.solve` takes them."""
        nu1 = parameters.nu1 / factors.curvatures if self.per_coordinate else parameters.nu1
        return {**parameters._asdict(), "nu1": nu1, "problem_class": self.problem_class}

    def certify(self, parameters: Parameters) -> Result:
        return certify(**self._claim(parameters), order=None if self.linear else 1)

    def lower_bound(self, parameters: Parameters) -> float:
        return lower_bound(**self._claim(parameters))

    def _claim(self, parameters: Parameters) -> dict[str, Any]:
        if self.linear:
            values = parameters._replace(nu1=parameters.nu1 * self.unit)._asdict()
            algorithm = algorithm_in(self.problem_class)
            return {"kappa": self.kappa, "parameters": values, "algorithm": algorithm}
        # Scaling f and g keeps them convex, so a proof for one step holds for every step.
        values = parameters._replace(nu1=min(max(parameters.nu1, 1e-9), 1e9))._asdict()
        return {"kappa": None, "parameters": values, "f": _CONVEX, "g": _CONVEX}


def plain_form(factors: Factorization, problem_class: str = "standard") -> Formulation:
    curvatures = float(factors.curvatures.min()), float(factors.curvatures.mean())
    return Formulation.of(factors.slopes_in(problem_class), curvatures, problem_class=problem_class)


def searched_forms(factors: Factorization) -> list[Formulation]:
    """One penalty, and a penalty for each coordinate if the columns differ in scale."""
    if factors.curvatures.max() <= _UNEQUAL**2 * factors.curvatures.min():
        return [plain_form(factors)]
    return [
        plain_form(factors),
        Formulation.of(factors.scaled_slopes(), (1, 1), per_coordinate=True),
    ]

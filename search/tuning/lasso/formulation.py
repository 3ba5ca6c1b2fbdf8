"""Describe the ways in which ADMM can be applied to one LASSO problem.

All of them have the same solution, but each has its own condition number κ, and so its own
provable rates.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any

from certifier import Result, certify, lower_bound
from certifier.support.limits import MAX_KAPPA
from lasso_bench import Factorization, Parameters
from lasso_bench.solver.parameters import algorithm_in

_BEST_RATE_PRESET = "peaceman-rachford"
_DIGITS = 7  # candidates are rounded in the user's units, so what is printed is what was proven
_CONVEX = (0.0, math.inf)  # the (m, L) of a function that is only known to be convex
_UNEQUAL_NORMS = 2  # the ratio of two columns' norms above which a penalty for each may pay
_SMALLEST_STEP = 1e-9
_LARGEST_STEP = 1e9

# The first points to try if there is no linear rate, and so no preset.
_USUAL_STEPS = (3.0, 0.3, 1.0, 10.0, 100.0)
_USUAL_RELAXATION = 1.7


class Variant(Enum):
    """How the LASSO objective is divided between ADMM's two steps, and how it is penalised."""

    ONE_PENALTY = auto()
    PER_COORDINATE = auto()  # the step of coordinate j is nu1/(‖F_j‖² + l2)
    SPLIT = auto()  # one penalty, and the ridge term goes with ‖x‖₁ instead of with the loss

    @classmethod
    def of(cls, recommended: Mapping[str, Any]) -> "Variant":
        """Return the variant that a result's `recommended` dictionary describes."""
        if recommended["per_coordinate"]:
            return cls.PER_COORDINATE
        if recommended["problem_class"] == cls.SPLIT.problem_class:
            return cls.SPLIT
        return cls.ONE_PENALTY

    @property
    def problem_class(self) -> str:
        """The `problem_class` that `lasso_bench` takes for this variant."""
        return "split" if self is Variant.SPLIT else "standard"


class Convergence(StrEnum):
    """The kinds of convergence that can be proven, by the certifier's names for them."""

    LINEAR = "linear"
    SUBLINEAR = "sublinear"


@dataclass(frozen=True)
class Formulation:
    """A variant of ADMM on a given LASSO matrix, which runs and certifies (nu1, nu2, alpha).

    The search proposes the normalised step nu1 · `scale`. The scale is the strong convexity m if
    there is a linear rate, and otherwise the mean of the Hessian's diagonal.
    """

    variant: Variant
    kappa: float  # infinite if no linear rate can be proven
    scale: float
    step_range: tuple[float, float]  # of the normalised step

    @classmethod
    def of(cls, variant: Variant, factors: Factorization) -> "Formulation":
        """Work out a variant's κ, scale and range of steps for the factorised matrix."""
        if variant is Variant.PER_COORDINATE:
            m, L, kappa = factors.scaled_slopes()
            min_curvature = mean_curvature = 1.0  # the scaled Hessian has a unit diagonal
        else:
            m, L, kappa = factors.slopes_in(variant.problem_class)
            min_curvature = float(factors.curvatures.min())
            mean_curvature = float(factors.curvatures.mean())

        if kappa > MAX_KAPPA:
            low = 0.1 * mean_curvature / L
            high = min(1e3 * mean_curvature / min_curvature, _LARGEST_STEP)
            return cls(variant, kappa=math.inf, scale=mean_curvature, step_range=(low, high))
        # The step with the best rate is 1/√κ. Search a factor of 32 around it, and at least from
        # 1/(4L) to 4/m.
        root = kappa**0.5
        low = min(1 / (32 * root), 0.25 / kappa)
        high = max(32 / root, 4)
        return cls(variant, kappa=kappa, scale=m, step_range=(low, high))

    @property
    def is_per_coordinate(self) -> bool:
        return self.variant is Variant.PER_COORDINATE

    @property
    def has_linear_rate(self) -> bool:
        return self.kappa < math.inf

    @property
    def convergence(self) -> Convergence:
        """The strongest kind of convergence that can be proven in this formulation."""
        return Convergence.LINEAR if self.has_linear_rate else Convergence.SUBLINEAR

    def starting_points(self) -> list[Mapping[str, float]]:
        """Return the points that the search tries first, with normalised steps.

        They are ADMM's presets, beginning with the one that has the best proven rate. Without a
        linear rate, they are steps across the usual range.
        """
        if not self.has_linear_rate:
            return [{"nu1": step, "nu2": 0.0, "alpha": _USUAL_RELAXATION} for step in _USUAL_STEPS]
        presets = algorithm_in(self.variant.problem_class).presets
        names = sorted(presets, key=lambda name: name != _BEST_RATE_PRESET)
        return [presets[name](self.kappa) for name in names]

    def safest_parameters(self) -> Parameters:
        """Return the parameters of the first starting point, which has the best proven rate."""
        return self.parameters_at(self.starting_points()[0])

    def parameters_at(self, point: Mapping[str, float]) -> Parameters:
        """Convert a point of the search to parameters in the user's units, rounded for printing."""
        return Parameters(
            nu1=_rounded(point["nu1"] / self.scale),
            nu2=_rounded(point["nu2"]),
            alpha=_rounded(point["alpha"]),
        )

    def solver_arguments(self, parameters: Parameters, factors: Factorization) -> dict[str, Any]:
        """Return the parameters as the dictionary that `lasso_bench.solve` takes."""
        arguments = {**parameters._asdict(), "problem_class": self.variant.problem_class}
        if self.is_per_coordinate:
            arguments["nu1"] = parameters.nu1 / factors.curvatures
        return arguments

    def certify(self, parameters: Parameters) -> Result:
        """Try to prove that ADMM converges with these parameters, at a linear rate if possible."""
        order = None if self.has_linear_rate else 1
        return certify(**self._certifier_arguments(parameters), order=order)

    def lower_bound(self, parameters: Parameters) -> float:
        """Return a lower bound on the worst-case rate, which costs much less than a proof."""
        return lower_bound(**self._certifier_arguments(parameters))

    def _certifier_arguments(self, parameters: Parameters) -> dict[str, Any]:
        if self.has_linear_rate:
            normalised = parameters._replace(nu1=parameters.nu1 * self.scale)
            return {
                "kappa": self.kappa,
                "parameters": normalised._asdict(),
                "algorithm": algorithm_in(self.variant.problem_class),
            }
        # Scaling f and g keeps them convex, so a proof for one step holds for every step.
        step = min(max(parameters.nu1, _SMALLEST_STEP), _LARGEST_STEP)
        clipped = parameters._replace(nu1=step)
        return {"kappa": None, "parameters": clipped._asdict(), "f": _CONVEX, "g": _CONVEX}


def formulations_to_search(factors: Factorization) -> list[Formulation]:
    """Return ADMM with one penalty and, if the columns differ in scale, with one per coordinate."""
    formulations = [Formulation.of(Variant.ONE_PENALTY, factors)]
    if factors.curvatures.max() > _UNEQUAL_NORMS**2 * factors.curvatures.min():
        formulations.append(Formulation.of(Variant.PER_COORDINATE, factors))
    return formulations


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")

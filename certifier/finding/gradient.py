"""Estimate the derivative of a proven rate with respect to each of the algorithm's parameters."""

from certifier.algorithms import get_algorithm
from certifier.finding.margin import MarginProgram, Units
from certifier.finding.rate import certify
from certifier.finding.result import Result
from certifier.kernel.lure import Plant
from certifier.support.errors import InputError

# Steps of finite differences. The first two are relative to the parameter, unless that is 0.
_MARGIN_STEP = 1e-7
_OPERATOR_RATE_STEP = 1e-2
_RATE_STEP = 1e-3


def rate_gradient(result: Result) -> dict[str, float]:
    """Estimate dρ/dθ for each parameter θ of a result of `certify`, from the solver's dual.

    The proven rate is where the margin of the semidefinite program is zero, so
    dρ/dθ = −(∂margin/∂θ)/(∂margin/∂ρ). At a kink, this gives one subgradient.
    """
    if result._solve is None or result.certificate is None:
        raise InputError("there is no certified rate to differentiate")
    if result.guarantee == "sublinear":
        return dict.fromkeys(result.parameters, 0.0)
    algorithm_or_name, probe = result._solve
    algorithm = get_algorithm(algorithm_or_name).on_slopes(result.slopes)
    rho = result.certificate.rho

    def by_difference(name: str, step: float) -> float:
        moved = {**result.parameters, name: result.parameters[name] + step}
        nearby = certify(result.kappa, algorithm=algorithm, parameters=moved).rho
        return 0.0 if nearby is None else (nearby - rho) / step

    if probe is None:  # the search for a rate with an operator keeps no dual
        return {
            name: by_difference(name, _OPERATOR_RATE_STEP * (abs(value) or 1))
            for name, value in result.parameters.items()
        }

    test = result.certificate.test
    plant = Plant.of(result.certificate.system())
    units = Units.of(plant)
    margin = probe.dual @ MarginProgram(plant, test, units).rows(rho) @ probe.x
    gradient = {}
    for name, value in result.parameters.items():
        step = _MARGIN_STEP * (abs(value) or 1)
        moved = {**result.parameters, name: value + step}
        nearby = Plant.of(algorithm.exact_system(result.kappa, moved, result.method))
        if nearby.states == plant.states and probe.slope > 0:
            changed = probe.dual @ MarginProgram(nearby, test, units).rows(rho) @ probe.x
            gradient[name] = float((margin - changed) / step / probe.slope)
        else:  # moving a parameter off 0 can add a state, which this dual does not cover
            gradient[name] = by_difference(name, _RATE_STEP)
    return gradient

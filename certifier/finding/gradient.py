"""How a certified rate changes with the parameters."""

from certifier.algorithms import get_algorithm
from certifier.finding.margin import MarginProgram, Units
from certifier.finding.rate import certify
from certifier.finding.result import Result
from certifier.kernel.lure import Plant
from certifier.support.errors import InputError


def rate_gradient(result: Result) -> dict[str, float]:
    """An estimate of dρ/d(parameter), from the solver's dual; at a kink, one subgradient.

    Along the curve where the margin is zero, dρ/dθ = −(∂margin/∂θ)/(∂margin/∂ρ).
    """
    if result._solve is None or result.certificate is None:
        raise InputError("there is no certified rate to differentiate")
    if result.guarantee == "sublinear":
        return dict.fromkeys(result.parameters, 0.0)
    algorithm, probe = get_algorithm(result._solve[0]).on_slopes(result.slopes), result._solve[1]
    rho = result.certificate.rho

    def by_difference(name: str, step: float) -> float:
        moved = {**result.parameters, name: result.parameters[name] + step}
        nearby = certify(result.kappa, algorithm=algorithm, parameters=moved).rho
        return 0.0 if nearby is None else (nearby - rho) / step

    if probe is None:  # the search for a rate with an operator keeps no dual
        return {k: by_difference(k, 1e-2 * (abs(v) or 1)) for k, v in result.parameters.items()}
    test, plant = result.certificate.test, Plant.of(result.certificate.system())
    units = Units.of(plant)
    margin = probe.dual @ MarginProgram(plant, test, units).rows(rho) @ probe.x
    gradient = {}
    for name, value in result.parameters.items():
        step = 1e-7 * (abs(value) or 1)
        moved = {**result.parameters, name: value + step}
        nearby = Plant.of(algorithm.exact_system(result.kappa, moved, result.method))
        if nearby.states == plant.states and probe.slope > 0:
            changed = probe.dual @ MarginProgram(nearby, test, units).rows(rho) @ probe.x
            gradient[name] = float((margin - changed) / step / probe.slope)
        else:  # leaving 0 wakes a state that this dual knows nothing of
            gradient[name] = by_difference(name, 1e-3)
    return gradient

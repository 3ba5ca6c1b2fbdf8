"""certify(): a proven worst-case rate, and a problem that bounds it from below."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from certifier.algorithms import BUILT_IN, get_algorithm, on_problem
from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import CustomAlgorithm
from certifier.certificates.certificate import TESTS, Certificate, witness_json
from certifier.errors import InputError, unknown_name
from certifier.finding.margin import MarginProgram, Probe, Units
from certifier.finding.roots import RateSearch
from certifier.finding.solvers import get_solver
from certifier.finding.witness import Witness
from certifier.kernel.lure import Plant
from certifier.limits import checked_kappa, checked_order, finite_number

METHODS = ("auto", *TESTS)
DEFAULT_ORDER = 4
DEFAULT_TOL = 1e-4
_DIVERGENT = 1 + 1e-7  # a computed double eigenvalue at 1 can be off by 1e-8

Status = Literal["converges", "diverges", "unknown"]


@dataclass(frozen=True)
class Result:
    """The true worst-case rate lies between `lower_bound` and `rho`.

    `converges`: rho < 1 is proven. `diverges`: the iteration diverges on `witness`.
    `unknown`: neither; a higher order may decide.
    """

    rho: float | None
    lower_bound: float
    status: Status
    method: str
    order: int
    algorithm: str
    kappa: float
    parameters: Mapping[str, float]
    solves: int
    witness: Witness = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    _solve: tuple[str | Algorithm, Probe] | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        names = "rho lower_bound status method order algorithm kappa parameters solves"
        fields = {name: getattr(self, name) for name in names.split()}
        return fields | {"witness": witness_json(self.witness)}


def certify(
    kappa: float | None = None,
    nu1: float | None = None,
    nu2: float | None = None,
    alpha: float | None = None,
    *,
    algorithm: str | Algorithm = "a-admm",
    parameters: Mapping[str, float] | None = None,
    method: str = "auto",
    order: int | None = None,
    solver: str = "clarabel",
    tol: float = DEFAULT_TOL,
    f: tuple[float, float] | None = None,
    g: tuple[float, float] | None = None,
) -> Result:
    """Prove a linear rate for m = 1 and L = kappa. No rate is returned without an exact check.

    `auto` runs the lifted test at orders up to `order` while they gain; `lifted` and `ozf` run at
    exactly that order. `tol` is the accuracy sought, as a share of 1 − rho.
    """
    chosen, kappa = on_problem(_trusted_or_checked(algorithm), kappa, {"f": f, "g": g})
    values = chosen.checked(_merged({"nu1": nu1, "nu2": nu2, "alpha": alpha}, parameters or {}))
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    order = checked_order(DEFAULT_ORDER if order is None else order)
    if not 0 < (tol := finite_number("tol", tol)) < 1:
        raise InputError(f"tol is a share of 1 − rho and must lie in (0, 1), not {tol:g}")

    test = "lifted" if method == "auto" else method
    system, witness = chosen.exact_system(kappa, values, test), chosen.witness(kappa, values)
    with np.errstate(all="ignore"):  # an overflow only means that nothing is certified
        search = RateSearch(Plant.of(system), TESTS[test], get_solver(solver), witness.rate, tol)
        found = search.up_to_order(order) if method == "auto" else search.at_order(order)

    status: Status = "diverges" if witness.rate > _DIVERGENT else "unknown"
    rho = certificate = solve = None
    if found:
        rho, order = found.proof.rho, found.test.order
        status = "converges" if rho < 1 else status
        stated = system if isinstance(chosen, CustomAlgorithm) else None
        solve = chosen if stated else chosen.name, found.probe  # built-in ones pickle by name
        certificate = Certificate(
            chosen.name,
            kappa,
            values,
            test,
            order,
            found.proof,
            witness,
            stated,
            chosen.given_slopes,
        )
    return Result(
        rho, witness.rate, status, test, order, chosen.name, kappa, values, search.solves,
        witness, certificate, solve,
    )  # fmt: skip


def lower_bound(
    kappa: float, parameters: Mapping[str, float], algorithm: str | Algorithm = "a-admm"
) -> float:
    """The rate on the worst quadratic problem found. No proof can give less."""
    chosen = _trusted_or_checked(algorithm)
    return chosen.witness(checked_kappa(kappa), chosen.checked(parameters)).rate


def rate_gradient(result: Result) -> dict[str, float]:
    """An estimate of dρ/d(parameter), from the solver's dual; at a kink, one subgradient.

    Along the curve where the margin is zero, dρ/dθ = −(∂margin/∂θ)/(∂margin/∂ρ).
    """
    if result._solve is None or result.certificate is None:
        raise InputError("there is no certified rate to differentiate")
    algorithm = get_algorithm(result._solve[0]).on_slopes(result.certificate.slopes)
    probe = result._solve[1]
    test = result.certificate.test
    plant = Plant.of(result.certificate.system())
    units = Units.of(plant)
    margin = probe.dual @ MarginProgram(plant, test, units).rows(probe.rho) @ probe.x
    gradient = {}
    for name, value in result.parameters.items():
        step = 1e-7 * (abs(value) or 1)
        moved = {**result.parameters, name: value + step}
        nearby = Plant.of(algorithm.exact_system(result.kappa, moved, result.method))
        if nearby.states == plant.states and probe.slope > 0:
            changed = probe.dual @ MarginProgram(nearby, test, units).rows(probe.rho) @ probe.x
            gradient[name] = float((margin - changed) / step / probe.slope)
        else:  # leaving 0 wakes a state that this dual knows nothing of
            rho = certify(
                result.kappa, algorithm=algorithm, parameters={**moved, name: value + 1e-3}
            ).rho
            gradient[name] = 0.0 if rho is None else (rho - probe.rho) / 1e-3
    return gradient


def _trusted_or_checked(algorithm: str | Algorithm) -> Algorithm:
    """An Algorithm made in a user's program is checked like one from a user's file."""
    chosen = get_algorithm(algorithm)
    if chosen.base is BUILT_IN.get(chosen.base_name) or isinstance(chosen, CustomAlgorithm):
        return chosen
    return CustomAlgorithm.of(chosen, f"own:{chosen.base_name}")


def _merged(named: Mapping[str, float | None], others: Mapping[str, float]) -> dict[str, float]:
    given = {name: value for name, value in named.items() if value is not None}
    if twice := given.keys() & others.keys():
        raise InputError(f"{', '.join(sorted(twice))} is given twice")
    return {**given, **others}

"""certify(): a proven worst-case rate, and a problem that bounds it from below."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from certifier.algorithms import BUILT_IN, get_algorithm, on_problem
from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import CustomAlgorithm
from certifier.certificates.certificate import TESTS, Certificate
from certifier.certificates.verification import require_proof, witness_flaw
from certifier.finding.budget import find_budget
from certifier.finding.divergence import DIVERGES
from certifier.finding.operator_rate import OperatorRateSearch
from certifier.finding.result import Result, Status
from certifier.finding.roots import FoundProof, RateSearch
from certifier.finding.solvers import Solver, get_solver
from certifier.finding.sublinear import find_sublinear
from certifier.kernel.bounds import Bound
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.errors import InputError, WorkError, unknown_name
from certifier.support.floats import within_floats
from certifier.support.limits import MAX_BOUND_ORDER, checked_eps, checked_order, finite_number

METHODS = ("auto", *TESTS)
DEFAULT_ORDER = 4
DEFAULT_TOL = 1e-4

Pair = tuple[float, float]


class _UnverifiedError(WorkError):
    """What the search found has failed the exact check."""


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
    f: Pair | None = None,
    g: Pair | None = None,
    h: Pair | None = None,
    K: Pair | None = None,
    eps: float | None = None,
) -> Result:
    """Prove a linear rate, or else that the residual goes to 0. Nothing is returned unchecked.

    The rate holds for every problem of a class. State the class with `kappa`, or with `f` and `g`.

    Parameters
    ----------
    kappa : float, optional
        The condition number L/m. The class is then the algorithm's own, for m = 1 and L = kappa:
        for ADMM, f is strongly convex and smooth, and g is any convex function.
    nu1 : float, optional
        ADMM's step. The usual penalty is 1/nu1.
    nu2 : float, optional
        ADMM's momentum. Plain ADMM has 0.
    alpha : float, optional
        The relaxation. Plain ADMM has 1.
    algorithm : str or Algorithm
        The name of a built-in method, such as "a-admm" or "fista", which may end in a class, as in
        "a-admm@split". Give your own as "file.py:name", or as an `Algorithm`.
    parameters : dict, optional
        The algorithm's parameters by name, such as {"step": 0.1}.
    method : str
        "auto" runs the lifted test at orders up to `order`, for as long as they gain. "lifted" and
        "ozf" (the Zames–Falb test) run at exactly that order.
    order : int, optional
        How many past iterations the proof may use, from 0 to 8. The default is 4. A higher order
        takes longer, and may prove a better rate.
    solver : str
        What solves the semidefinite programs, such as "clarabel" or "scs". No proof relies on it.
    tol : float
        The accuracy that is sought, as a share of 1 − rho.
    f : (float, float), optional
        The pair (m, L) for which f is m-strongly convex and L-smooth. m may be 0, and L may be inf.
        The parameters are then in your own units.
    g : (float, float), optional
        The pair (m, L) of g.
    h : (float, float), optional
        The pair (m, L) of a third term, for a method that has one.
    K : (float, float), optional
        The range of the singular values of a linear operator, for a method that has one.
    eps : float, optional
        If it is given, a linear rate comes with the number of `iterations` that is proven to cut
        the error by this factor.

    Returns
    -------
    Result
        The `status`, the proven rate `rho`, a `lower_bound`, and the `certificate`.
    """
    chosen, kappa = on_problem(
        trusted_or_checked(algorithm), kappa, {"f": f, "g": g, "h": h, "K": K}
    )
    values = chosen.checked(_merged({"nu1": nu1, "nu2": nu2, "alpha": alpha}, parameters or {}))
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    order = checked_order(DEFAULT_ORDER if order is None else order)
    if not 0 < (tol := finite_number("tol", tol)) < 1:
        raise InputError(f"tol is a share of 1 − rho and must lie in (0, 1), not {tol:g}")
    eps = None if eps is None else checked_eps(eps)
    search = partial(_certified, chosen, kappa, values, method, order, get_solver(solver), tol, eps)
    try:  # the first proof found nearly always passes, and then needs only one exact check
        return search(checks_each=False)
    except _UnverifiedError:
        return search(checks_each=True)


def _certified(
    chosen: Algorithm,
    kappa: float,
    values: dict[str, float],
    method: str,
    order: int,
    backend: Solver,
    tol: float,
    eps: float | None,
    checks_each: bool,
) -> Result:
    test = "lifted" if method == "auto" else method
    system, witness = chosen.exact_system(kappa, values, test), chosen.witness(kappa, values)
    own_states = partial(chosen.exact_system, kappa, values, "ozf")  # where a start is arbitrary
    found: FoundProof | Bound | None = None
    solves = 0
    with within_floats():
        if test == "lifted" and abs(witness.rate - 1) <= DIVERGES - 1:
            highest = min(order, MAX_BOUND_ORDER)
            orders = range(min(highest, 1) if method == "auto" else highest, highest + 1)
            found, solves = find_sublinear(own_states(), orders, backend)
        if found:  # the class has a problem with the rate 1, which rounding had blurred
            witness = replace(witness, rate=1.0)
        else:
            found, more = _find_rate(system, method, order, backend, witness.rate, tol, checks_each)
            solves += more

    status: Status = "diverges" if witness.rate > DIVERGES else "unknown"
    rho = certificate = solve = None
    if found:
        proof, probe = (found, None) if isinstance(found, Bound) else (found.proof, found.probe)
        rho, order = proof.rho, found.order
        witness = replace(witness, rate=min(witness.rate, rho))  # it is computed in floats
        budget = find_budget(own_states(), rho, order, eps, backend) if eps and rho < 1 else None
        stated = system if isinstance(chosen, CustomAlgorithm) else None
        solve = chosen if stated else chosen.name, probe  # built-in ones pickle by name
        certificate = Certificate(
            chosen.name, kappa, values, test, order, proof, witness, stated, chosen.given_slopes,
            budget,
        )  # fmt: skip
        certificate = _verified(certificate)
        status = "converges" if certificate.guarantee else status
    return Result(
        rho, witness.rate, status, test, order, chosen.name, kappa, values, solves,
        witness, certificate, solve, chosen.given_slopes,
    )  # fmt: skip


def lower_bound(
    kappa: float | None,
    parameters: Mapping[str, float],
    algorithm: str | Algorithm = "a-admm",
    **slopes: Pair | None,
) -> float:
    """The rate on the worst quadratic problem found. No proof can give less. It needs no solver.

    Parameters
    ----------
    kappa : float or None
        The condition number L/m, for m = 1. It is None if `f=` states the class.
    parameters : dict
        The algorithm's parameters, by name.
    algorithm : str or Algorithm
        The method, as for `certify`.
    **slopes : (float, float)
        The classes `f=`, `g=`, `h=` and `K=`, as for `certify`.
    """
    chosen, kappa = on_problem(trusted_or_checked(algorithm), kappa, slopes)
    values = chosen.checked(parameters)
    if chosen.given_slopes:
        chosen.exact_system(kappa, values)  # refuses a class that does not fit
    return chosen.witness(kappa, values).rate


def _verified(certificate: Certificate) -> Certificate:
    """The search checks as it goes, but no fault in it may reach a claim."""
    try:
        system = require_proof(certificate)
    except WorkError as error:
        raise _UnverifiedError(f"a fault in admm-tune, so nothing is claimed ({error})") from error
    return replace(certificate, witness=None) if witness_flaw(certificate, system) else certificate


def _find_rate(
    system: LureSystem,
    method: str,
    order: int,
    solver: Solver,
    floor: float,
    tol: float,
    checks: bool,
) -> tuple[FoundProof | Bound | None, int]:
    search: RateSearch | OperatorRateSearch
    if not system.linear:
        search = RateSearch(Plant.of(system), TESTS.get(method, lifted), solver, floor, tol, checks)
    elif method == "ozf":
        raise InputError("the Zames–Falb test cannot use a linear operator; use the method auto")
    else:
        search, order = OperatorRateSearch(system, solver, floor, tol), min(order, MAX_BOUND_ORDER)
    found = search.up_to_order(order) if method == "auto" else search.at_order(order)
    return found, search.solves


def trusted_or_checked(algorithm: str | Algorithm) -> Algorithm:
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

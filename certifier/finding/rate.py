"""`certify`, which proves a worst-case rate, and `lower_bound`, which needs no solver."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from certifier.algorithms import BUILT_IN, get_algorithm, on_problem
from certifier.algorithms.base import Algorithm
from certifier.algorithms.custom import CustomAlgorithm
from certifier.certificates.certificate import TESTS, Certificate
from certifier.certificates.verification import require_proof, witness_flaw
from certifier.finding.budget import find_budget
from certifier.finding.divergence import DIVERGES
from certifier.finding.operator_rate import OperatorRateSearch
from certifier.finding.rate_search import FoundProof, RateSearch
from certifier.finding.result import Result
from certifier.finding.solvers import Solver, get_solver
from certifier.finding.sublinear import find_sublinear
from certifier.kernel.bounds import Bound
from certifier.kernel.lure import LureSystem, Plant
from certifier.support.errors import InputError, WorkError, unknown_name
from certifier.support.floats import within_floats
from certifier.support.limits import MAX_BOUND_ORDER, checked_eps, checked_order, finite_number

METHODS = ("auto", *TESTS)
DEFAULT_ORDER = 4
DEFAULT_TOL = 1e-4

Pair = tuple[float, float]


class _UnverifiedError(WorkError):
    """A proof that the search returned has failed the final exact check."""


@dataclass(frozen=True)
class _SearchOptions:
    """The validated options of `certify` that say how to search for a proof."""

    method: str
    order: int
    solver: Solver
    tol: float
    eps: float | None
    checks_each: bool = False  # whether each candidate gets the exact check, or only the last

    @property
    def test(self) -> str:
        return "lifted" if self.method == "auto" else self.method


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

    The rate holds for every problem of a class: all functions with a given strong convexity m and
    smoothness L. State the class with `kappa`, or with `f` and `g`.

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
        "auto" runs the lifted Lyapunov test at orders up to `order`, for as long as the rate
        improves. "lifted" and "ozf" (the Zames–Falb test) run at exactly that order.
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
    tol = finite_number("tol", tol)
    if not 0 < tol < 1:
        raise InputError(f"tol is a share of 1 − rho and must lie in (0, 1), not {tol:g}")
    if eps is not None:
        eps = checked_eps(eps)
    options = _SearchOptions(method, order, get_solver(solver), tol=tol, eps=eps)
    try:  # the first proof found nearly always passes, and then needs only one exact check
        return _certified(chosen, kappa, values, options)
    except _UnverifiedError:
        return _certified(chosen, kappa, values, replace(options, checks_each=True))


def _certified(
    algorithm: Algorithm, kappa: float, values: dict[str, float], options: _SearchOptions
) -> Result:
    """Search for a proof at validated parameters, check it exactly, and return the result."""
    system = algorithm.exact_system(kappa, values, options.test)
    witness = algorithm.witness(kappa, values)
    # A proof that holds from any start uses the iteration's own states.
    system_in_own_states = partial(algorithm.exact_system, kappa, values, "ozf")
    found: FoundProof | Bound | None = None
    solves = 0
    with within_floats():
        if options.test == "lifted" and abs(witness.rate - 1) <= DIVERGES - 1:
            orders = _sublinear_orders(options)
            found, solves = find_sublinear(system_in_own_states(), orders, options.solver)
        if found:  # the class has a problem with the rate 1, which rounding had blurred
            witness = replace(witness, rate=1.0)
        else:
            found, rate_solves = _find_rate(system, witness.rate, options)
            solves += rate_solves

    unproven = Result(
        rho=None,
        lower_bound=witness.rate,
        status="diverges" if witness.rate > DIVERGES else "unknown",
        method=options.test,
        order=options.order,
        algorithm=algorithm.name,
        kappa=kappa,
        parameters=values,
        solves=solves,
        witness=witness,
        certificate=None,
        slopes=algorithm.given_slopes,
    )
    if not found:
        return unproven

    proof = found.proof if isinstance(found, FoundProof) else found
    probe = found.probe if isinstance(found, FoundProof) else None
    witness = replace(witness, rate=min(witness.rate, proof.rho))  # it is computed in floats
    budget = None
    if options.eps and proof.rho < 1:
        budget = find_budget(
            system_in_own_states(), proof.rho, found.order, options.eps, options.solver
        )
    is_custom = isinstance(algorithm, CustomAlgorithm)
    certificate = _verified(
        Certificate(
            algorithm=algorithm.name,
            kappa=kappa,
            parameters=values,
            method=options.test,
            order=found.order,
            proof=proof,
            witness=witness,
            stated_system=system if is_custom else None,
            slopes=algorithm.given_slopes,
            budget=budget,
        )
    )
    return replace(
        unproven,
        rho=proof.rho,
        lower_bound=witness.rate,
        status="converges" if certificate.guarantee else unproven.status,
        order=found.order,
        witness=witness,
        certificate=certificate,
        _solve=(algorithm if is_custom else algorithm.name, probe),  # built-in ones pickle by name
    )


def _sublinear_orders(options: _SearchOptions) -> range:
    """Return the orders (numbers of past steps) to try for a proof that the residual goes to 0."""
    highest = min(options.order, MAX_BOUND_ORDER)
    lowest = min(highest, 1) if options.method == "auto" else highest
    return range(lowest, highest + 1)


def lower_bound(
    kappa: float | None,
    parameters: Mapping[str, float],
    algorithm: str | Algorithm = "a-admm",
    **slopes: Pair | None,
) -> float:
    """Return the rate on the worst quadratic problem found, which no proven rate can be below.

    Parameters
    ----------
    kappa : float or None
        The condition number L/m, for m = 1. It is None if `f=` states the class.
    parameters : dict
        The algorithm's parameters, by name.
    algorithm : str or Algorithm
        The method, as for `certify`.
    **slopes : (float, float)
        The pairs (m, L) of `f=`, `g=` and `h=`, and the range of singular values `K=`, as for
        `certify`.
    """
    chosen, kappa = on_problem(trusted_or_checked(algorithm), kappa, slopes)
    values = chosen.checked(parameters)
    if chosen.given_slopes:
        chosen.exact_system(kappa, values)  # refuses a class that does not fit
    return chosen.witness(kappa, values).rate


def _verified(certificate: Certificate) -> Certificate:
    """Check a certificate exactly, so that no fault in the search can reach a claim.

    Raise _UnverifiedError if the proof fails. If only its witness fails (the quadratic problem that
    gives a lower bound on the rate), return the certificate without it.
    """
    try:
        system = require_proof(certificate)
    except WorkError as error:
        raise _UnverifiedError(f"a fault in admm-tune, so nothing is claimed ({error})") from error
    if witness_flaw(certificate, system):
        return replace(certificate, witness=None)
    return certificate


def _find_rate(
    system: LureSystem, floor: float, options: _SearchOptions
) -> tuple[FoundProof | Bound | None, int]:
    """Return the proof of the least rate found above `floor`, or None, and the count of solves."""
    order = options.order
    search: RateSearch | OperatorRateSearch
    if not system.linear:
        search = RateSearch(
            Plant.of(system),
            tests=TESTS[options.test],
            solver=options.solver,
            lower_bound=floor,
            tol=options.tol,
            checks=options.checks_each,
        )
    elif options.method == "ozf":
        raise InputError("the Zames–Falb test cannot use a linear operator; use the method auto")
    else:
        search = OperatorRateSearch(system, options.solver, lower_bound=floor, tol=options.tol)
        order = min(order, MAX_BOUND_ORDER)
    found = search.up_to_order(order) if options.method == "auto" else search.at_order(order)
    return found, search.solves


def trusted_or_checked(algorithm: str | Algorithm) -> Algorithm:
    """Return a built-in algorithm as it is, and any other as a CustomAlgorithm.

    So an Algorithm made in a user's program is checked for soundness, like one from a user's file.
    """
    chosen = get_algorithm(algorithm)
    if chosen.base is BUILT_IN.get(chosen.base_name) or isinstance(chosen, CustomAlgorithm):
        return chosen
    return CustomAlgorithm.of(chosen, f"own:{chosen.base_name}")


def _merged(named: Mapping[str, float | None], others: Mapping[str, float]) -> dict[str, float]:
    """Return the parameters given by keyword and by dictionary. Raise InputError for a repeat."""
    given = {name: value for name, value in named.items() if value is not None}
    twice = given.keys() & others.keys()
    if twice:
        raise InputError(f"{', '.join(sorted(twice))} is given twice")
    return {**given, **others}

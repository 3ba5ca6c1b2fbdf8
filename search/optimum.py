"""Find the parameters with the best proven rate at one condition number.

This is the search that a sweep runs at each κ, but it runs in this process and logs nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from certifier import ImageClass, certify, get_algorithm
from certifier.classes import checked_slopes
from certifier.support.errors import InputError
from certifier.support.limits import checked_kappa
from search.rates.objective import TrialRecord, best_point
from search.rates.study import RateStudy
from search.settings.config import load_config
from search.space import BestPoint, Problem
from search.studies.worker import run_in_process

_MAX_STEPS = 60  # trials after the warm starts


@dataclass(frozen=True, kw_only=True)
class ScaledPoint(BestPoint):
    """The best parameters for an f that is `m`-strongly convex and `L`-smooth.

    Unlike those of a `BestPoint`, the `parameters` are in the units of this m and L.
    """

    m: float
    L: float

    def _problem_fields(self) -> dict[str, float]:
        return {"m": self.m, "L": self.L}


def find_optimum(
    problem: Problem | ImageClass | tuple[float, float] | float | None = None,
    starts: Sequence[Mapping[str, float]] = (),
    *,
    kappa: float | None = None,
    family: str | None = None,
    alpha: float | tuple[float, float] | None = None,
    problem_class: str | None = None,
) -> BestPoint:
    """Find the parameters with the best proven rate at one condition number, in this process.

    `find_optimum(100)` searches ADMM's step ν1, momentum ν2 and relaxation α, for the strong
    convexity m = 1 and the smoothness L = 100. It certifies the parameters that are best on
    quadratic problems, and then takes cutting-plane steps.

    Parameters
    ----------
    problem : float, ImageClass, (float, float) or Problem
        The condition number κ = L/m. Or give what `image_class` returns, or the pair (m, L) of f:
        the parameters and the `starts` are then in your units, and g may be any convex function.
        For another algorithm or other ranges, give a `search.space.Problem`, and none of the
        keywords below.
    starts : list of dict, optional
        Guesses to try as well. Each gives a value for every searched parameter, by name.
    kappa : float, optional
        The condition number, for those who prefer to name it. It takes the place of `problem`.
    family : str, optional
        "free" (the default) searches α too, "a-admm" has α = 1, and "or-a-admm" has α = 1.45.
    alpha : float or (float, float), optional
        The relaxation α that your solver has, or a range to search. It takes the place of `family`.
    problem_class : str, optional
        What is known of f and g. In "standard" (the default), f is strongly convex and smooth. In
        "split", one term is strongly convex and the other is smooth. In "both", each term is both.

    Returns
    -------
    BestPoint
        The `parameters`, their proven rate `rho`, and a `lower_bound` on their true rate.
    """
    if (problem is None) == (kappa is None):
        raise InputError("give the condition number once, as in find_optimum(100)")
    if isinstance(problem, ImageClass | tuple | list):
        if problem_class not in (None, "standard"):
            raise InputError(f"m and L describe f alone; for the class {problem_class!r}, give κ")
        m, L = _strongly_convex_and_smooth(problem)
        return _search_in_units(_default_problem(L / m, family, alpha, None), starts, m, L)
    if not isinstance(problem, Problem):
        kappa = checked_kappa(kappa if problem is None else problem)
        problem = _default_problem(kappa, family, alpha, problem_class)
    elif any(keyword is not None for keyword in (family, alpha, problem_class)):
        raise InputError("a Problem has its own family; leave out family, alpha and problem_class")
    _check_starts(problem, starts)
    return _search(problem, starts)


def _search(problem: Problem, starts: Sequence[Mapping[str, float]]) -> BestPoint:
    trials = 1
    if problem.family.ranges:
        trials += len(starts) + _MAX_STEPS
    plan = RateStudy(name=problem.key, problem=problem, starts=starts, trials=trials, batch=1)
    records = [TrialRecord.of(problem, trial) for trial in run_in_process(plan)]
    return best_point(problem, records)


def _strongly_convex_and_smooth(given: ImageClass | Sequence[float]) -> tuple[float, float]:
    """Return the m and L of a class. Raise InputError if no linear rate can be had with them."""
    if isinstance(given, ImageClass):
        if given.note:
            raise InputError(given.note)
        given = given.slopes
    m, L = checked_slopes({"f": given})["f"]
    if m == 0 or L == math.inf:
        raise InputError(
            f"a linear rate needs m > 0 and a finite L, not m = {m:g} and L = {L:g}; "
            "use admm_tune.solve, which needs neither"
        )
    return m, L


def _search_in_units(
    problem: Problem, starts: Sequence[Mapping[str, float]], m: float, L: float
) -> ScaledPoint:
    """Search at m = 1, and return the best point for the given m and L, whose ratio is its κ.

    Scaling rounds the parameters, so their rate is proven again as they are handed out.
    """
    _check_starts(problem, starts)
    algorithm = get_algorithm(problem.family.algorithm)
    units = {parameter.name: m**parameter.m_power for parameter in algorithm.parameters}
    searched = problem.family.ranges
    scaled_starts = [{name: start[name] / units[name] for name in searched} for start in starts]
    best = _search(problem, scaled_starts)
    parameters = {name: value * units[name] for name, value in best.parameters.items()}
    proof = certify(algorithm=algorithm, parameters=parameters, f=(m, L))
    rho = proof.rho if proof.guarantee == "linear" else None
    return ScaledPoint(problem, parameters, rho, proof.lower_bound, best.trials, m=m, L=L)


def _check_starts(problem: Problem, starts: Sequence[Mapping[str, float]]) -> None:
    """Raise InputError unless each initial guess has a value for every searched parameter."""
    searched = problem.family.ranges.keys()
    if not all(isinstance(start, Mapping) and searched <= start.keys() for start in starts):
        raise InputError(f"starts must be a list of dictionaries, each with {', '.join(searched)}")


def _default_problem(
    kappa: float,
    family: str | None,
    alpha: float | tuple[float, float] | None,
    problem_class: str | None,
) -> Problem:
    """Return the search problem at `kappa` in one of the default configuration's search spaces."""
    if family is not None and alpha is not None:
        raise InputError("give either family or alpha, not both: each family has its own alpha")
    if not isinstance(family, str | None):
        raise InputError("family must be a name; for a Family, give Problem(family, kappa)")
    config = load_config(
        search={"kappa_range": (kappa, kappa)},
        families=[family or "free"] if alpha is None else [],
        alpha=alpha,
        problem_class=problem_class,
    )
    (problem,) = config.problems()
    return problem

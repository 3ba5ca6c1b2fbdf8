"""Find the parameters with the best proven rate at one condition number.

This is the search that a sweep runs at each κ, but it runs in this process and logs nothing.
"""

from collections.abc import Mapping, Sequence

from certifier.support.errors import InputError
from certifier.support.limits import checked_kappa
from search.rates.objective import TrialRecord, best_point
from search.rates.study import RateStudy
from search.settings.config import load_config
from search.space import BestPoint, Problem
from search.studies.worker import run_in_process

_MAX_STEPS = 60  # trials after the warm starts


def find_optimum(
    problem: Problem | float | None = None,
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
    problem : float or Problem
        The condition number κ = L/m. For another algorithm or other ranges, give a
        `search.space.Problem`, and none of the keywords below.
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
    if not isinstance(problem, Problem):
        kappa = checked_kappa(kappa if problem is None else problem)
        problem = _default_problem(kappa, family, alpha, problem_class)
    elif any(keyword is not None for keyword in (family, alpha, problem_class)):
        raise InputError("a Problem has its own family; leave out family, alpha and problem_class")
    _check_starts(problem, starts)
    trials = 1
    if problem.family.ranges:
        trials += len(starts) + _MAX_STEPS
    plan = RateStudy(name=problem.key, problem=problem, starts=starts, trials=trials, batch=1)
    records = [TrialRecord.of(problem, trial) for trial in run_in_process(plan)]
    return best_point(problem, records)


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

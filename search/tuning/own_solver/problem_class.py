"""Define `ProblemClass`: a user's assumptions on their solver, from which its rate is proven."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from certifier import Algorithm, InputError, Result, certify, get_algorithm, lower_bound, preset
from certifier.algorithms import on_problem
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number
from search.tuning.own_solver.ranges import example_point

Pair = tuple[float, float]
# How one parameter of the algorithm follows from the user's: by name, as a constant, or computed.
Rule = str | float | Callable[[Mapping[str, Any]], float]

_ROUNDING = 1e-7  # the error allowed in a computed lower bound, which is often exactly 1
_WORST_RATE = 10.0  # stands for every rate above it, and for parameters that are invalid


@dataclass(frozen=True, kw_only=True)
class ProblemClass:
    """Your statement of which algorithm your solver runs, and on which class of functions.

    `tune_solver` takes it on trust, and proves from it that the tuned parameters converge.

    Parameters
    ----------
    f, g : (m, L)
        The function is m-strongly convex and L-smooth in every instance. L may be infinite.
    mapping : dict
        For each parameter of the algorithm (nu1, nu2 and alpha for ADMM): the name of one of your
        parameters, a number, or a function of the dict of your parameters.
    max_rho : float, optional
        The weakest proven rate that you accept.
    algorithm, h, K : optional
        Another method than A-ADMM, its third function and its operator, as for `certify`.
    """

    f: Pair
    g: Pair | None = None
    mapping: Mapping[str, Rule] = field(default_factory=dict)
    max_rho: float | None = None
    algorithm: str | Algorithm = "a-admm"
    h: Pair | None = None
    K: Pair | None = None

    def checked(self, space: Mapping[str, Any]) -> "ProblemClass":
        """Check the class against the ranges in `space`, and return a copy with a full mapping.

        A parameter of the algorithm that the mapping lacks is taken from your parameter of the same
        name. Raises InputError if the class or the mapping is invalid.
        """
        algorithm = get_algorithm(self.algorithm)
        on_problem(algorithm, None, self._function_classes)  # raises if they do not suit it
        complete = replace(self, mapping=_complete_mapping(self.mapping, algorithm, space))
        if self.max_rho is not None and not 0 < finite_number("max_rho", self.max_rho) <= 1:
            raise InputError(f"max_rho must be above 0 and at most 1, not {self.max_rho:g}")
        if isinstance(self.algorithm, str) and ".py:" in self.algorithm:
            # Keep the algorithm itself and not its file's path, since a cluster has no such file.
            complete = replace(complete, algorithm=algorithm)
        complete.algorithm_parameters(example_point(space))  # raises if a rule fails
        return complete

    def prove(self, parameters: Mapping[str, Any]) -> Result | float:
        """Try to prove that your solver converges with these parameters, within `max_rho`.

        Returns the certifier's result if that succeeds. Otherwise it returns a number: the best
        that is known of the rate, which is 10 for parameters that the algorithm does not allow.
        """
        try:
            values = get_algorithm(self.algorithm).checked(self.algorithm_parameters(parameters))
        except InputError:  # outside the algorithm's domain, or the mapping's
            return _WORST_RATE
        rate_limit = self.max_rho or 1
        bound = lower_bound(None, values, self.algorithm, **self._function_classes)
        if bound > rate_limit + _ROUNDING:
            return min(bound, _WORST_RATE)
        result = certify(algorithm=self.algorithm, parameters=values, **self._function_classes)
        if result.guarantee is not None and result.rho is not None and result.rho <= rate_limit:
            return result
        return result.rho or max(bound, 1.0)

    def known_tunings(self) -> list[dict[str, float]]:
        """Return each preset of the algorithm, translated into your solver's parameters.

        Only the parameters that the mapping gives by name can be translated.
        """
        algorithm, *_ = on_problem(get_algorithm(self.algorithm), None, self._function_classes)
        user_names = {name: rule for name, rule in self.mapping.items() if isinstance(rule, str)}
        tunings = []
        for preset_name in algorithm.presets:
            values = preset(preset_name, None, self.algorithm, **self._function_classes)
            tunings.append({user_name: values[name] for name, user_name in user_names.items()})
        return tunings

    @property
    def _function_classes(self) -> dict[str, Any]:
        """The classes of the functions and of the operator, as keywords for the certifier."""
        return {"f": self.f, "g": self.g, "h": self.h, "K": self.K}

    def algorithm_parameters(self, parameters: Mapping[str, Any]) -> dict[str, float]:
        """Translate the user's parameters into the algorithm's. Raise InputError if that fails."""
        values = {}
        for name, rule in self.mapping.items():
            try:
                value = _apply(rule, parameters)
            except Exception as error:
                raise InputError(
                    f"the mapping of {name} fails at {dict(parameters)}: {error!r}"
                ) from error
            values[name] = finite_number(f"the mapping of {name}", value)
        return values


def _apply(rule: Any, parameters: Mapping[str, Any]) -> Any:
    """Return a rule's value: a function's result, a named parameter, or the constant itself."""
    if callable(rule):
        return rule(parameters)
    return parameters.get(rule, rule)


def _complete_mapping(
    given: Mapping[str, Rule], algorithm: Algorithm, space: Mapping[str, Any]
) -> dict[str, Rule]:
    """Return a rule for each parameter of the algorithm. Raise InputError for a bad or missing one.

    By default, a parameter is mapped to the user's parameter of the same name.
    """
    needed = {parameter.name: parameter for parameter in algorithm.parameters}
    if not isinstance(given, Mapping):
        raise InputError(f"mapping must be a dict with the keys {', '.join(needed)}")
    mapping: dict[str, Rule] = {name: name for name in needed if name in space}
    mapping.update(given)
    for name, rule in mapping.items():
        if name not in needed:
            raise unknown_name(f"{algorithm.name} parameter", name, list(needed))
        if isinstance(rule, str):
            if rule not in space:
                raise unknown_name(f"range for {name}", rule, space)
        elif not callable(rule):
            needed[name].checked(rule)
    missing = [name for name in needed if name not in mapping]
    if missing:
        hint = "; plain ADMM has nu2 = 0 and alpha = 1" if "nu2" in needed else ""
        raise InputError(f"the mapping must give {' and '.join(missing)} too{hint}")
    return mapping

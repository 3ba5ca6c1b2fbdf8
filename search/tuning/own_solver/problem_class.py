"""What the user states about their solver, and the proof that follows for given parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from certifier import Algorithm, InputError, Result, certify, get_algorithm, lower_bound, preset
from certifier.algorithms import on_problem
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number
from search.tuning.own_solver.ranges import some_point

Pair = tuple[float, float]
Rule = str | float | Callable[[Mapping[str, Any]], float]

_BLUR = 1e-7  # of a computed lower bound that is 1


@dataclass(frozen=True, kw_only=True)
class ProblemClass:
    """Your word that your solver runs `algorithm`, on functions in the classes f and g.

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

    @property
    def _slopes(self) -> dict[str, Any]:
        return {"f": self.f, "g": self.g, "h": self.h, "K": self.K}

    def checked(self, space: Mapping[str, Any]) -> "ProblemClass":
        """The same with a complete mapping, in which a parameter of the same name maps itself."""
        algorithm = get_algorithm(self.algorithm)
        on_problem(algorithm, None, self._slopes)
        needed = [parameter.name for parameter in algorithm.parameters]
        if not isinstance(self.mapping, Mapping):
            raise InputError(f"mapping must be a dict with the keys {', '.join(needed)}")
        mapping = {name: name for name in needed if name in space} | dict(self.mapping)
        for name, rule in mapping.items():
            if name not in needed:
                raise unknown_name(f"{algorithm.name} parameter", name, needed)
            if isinstance(rule, str) and rule not in space:
                raise unknown_name(f"range for {name}", rule, space)
            if not isinstance(rule, str) and not callable(rule):
                algorithm.parameters[needed.index(name)].checked(rule)
        if missing := [name for name in needed if name not in mapping]:
            hint = "; plain ADMM has nu2 = 0 and alpha = 1" if "nu2" in needed else ""
            raise InputError(f"the mapping must give {' and '.join(missing)} too{hint}")
        if self.max_rho is not None and not 0 < finite_number("max_rho", self.max_rho) <= 1:
            raise InputError(f"max_rho must be above 0 and at most 1, not {self.max_rho:g}")
        # A file's algorithm is run here and travels, since a cluster has no such file.
        is_in_file = isinstance(self.algorithm, str) and ".py:" in self.algorithm
        complete = replace(
            self, mapping=mapping, algorithm=algorithm if is_in_file else self.algorithm
        )
        complete._mapped(some_point(space))
        return complete

    def _mapped(self, parameters: Mapping[str, Any]) -> dict[str, float]:
        values = {}
        for name, rule in self.mapping.items():
            try:
                value = rule(parameters) if callable(rule) else parameters.get(rule, rule)  # type: ignore[arg-type]
            except Exception as error:
                raise InputError(
                    f"the mapping of {name} fails at {dict(parameters)}: {error!r}"
                ) from error
            values[name] = finite_number(f"the mapping of {name}", value)
        return values

    def prove(self, parameters: Mapping[str, Any]) -> Result | float:
        """A result with an accepted certificate, or else the best that is known of the rate."""
        try:
            values = get_algorithm(self.algorithm).checked(self._mapped(parameters))
        except InputError:  # outside the algorithm's domain, or the mapping's
            return 10.0
        bound = lower_bound(None, values, self.algorithm, **self._slopes)
        if bound > (self.max_rho or 1) + _BLUR:
            return min(bound, 10.0)
        result = certify(algorithm=self.algorithm, parameters=values, **self._slopes)
        is_proven = result.guarantee is not None and result.rho is not None
        if is_proven and (result.rho or 0) <= (self.max_rho or 1):
            return result
        return result.rho or max(bound, 1.0)

    def known_tunings(self) -> list[dict[str, float]]:
        """The algorithm's presets, in those of the user's parameters that are mapped by name."""
        algorithm = on_problem(get_algorithm(self.algorithm), None, self._slopes)[0]
        tunings = (preset(name, None, self.algorithm, **self._slopes) for name in algorithm.presets)
        named = {name: rule for name, rule in self.mapping.items() if isinstance(rule, str)}
        return [{rule: tuning[name] for name, rule in named.items()} for tuning in tunings]

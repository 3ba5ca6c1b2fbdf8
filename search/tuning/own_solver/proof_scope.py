"""Decide which calls of a user's solver their problem class speaks of, and prove only those."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from optuna.distributions import BaseDistribution

from certifier import Certificate, InputError, Result
from search.tuning.own_solver.problem_class import ProblemClass
from search.tuning.own_solver.ranges import example_point, extreme_values, restrict_to_space


@dataclass(frozen=True)
class ProofScope:
    """The calls of a user's function that run the algorithm which `problem_class` states.

    The statement is about the trials: parameters within the ranges of `space`, and every other
    argument at its value in `defaults`. It also holds for any number that the mapping translates.
    A baseline may set more than that, such as a switch that makes the penalty adapt.
    """

    problem_class: ProblemClass
    space: Mapping[str, BaseDistribution]
    defaults: Mapping[str, Any]  # of the function's keywords

    def __post_init__(self) -> None:
        """Refuse a mapping that assumes another value for an argument than the trials will have."""
        point = example_point(self.space)
        assumed = self._translated(point)
        for name, default in self.defaults.items():
            if name not in point and self._translated({**point, name: default}) not in (
                assumed,
                None,
            ):
                raise InputError(
                    f"the mapping does not assume your function's default {name}={default!r}, with "
                    f"which the trials run; correct it, or give {name} a range"
                )

    def prove(self, parameters: Mapping[str, Any]) -> Certificate | None:
        """Return a proof that a call with these parameters converges, or None if there is none."""
        if self.uncovered(parameters):
            return None
        proof = self.problem_class.prove(self._completed(parameters))
        return proof.certificate if isinstance(proof, Result) else None

    def uncovered(self, parameters: Mapping[str, Any]) -> list[str]:
        """Return the parameters for whose values in this call the statement may not hold."""
        point = self._completed(parameters)
        in_range = restrict_to_space(point, self.space)
        names = [name for name in self.space if name not in point]  # their defaults are unknown
        for name, value in point.items():
            if name in in_range or self._is_as_in_trials(name, value):
                continue
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and self._is_mapped(name, point)):
                names.append(name)
        return names

    def unmapped(self, point: Mapping[str, Any]) -> list[str]:
        """Return the parameters of a trial on which the algorithm's parameters do not depend."""
        return [name for name in point if not self._is_mapped(name, point)]

    def _completed(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parameters, with the function's default for each range that they lack."""
        defaults = {name: self.defaults[name] for name in self.space if name in self.defaults}
        return {**defaults, **parameters}

    def _is_as_in_trials(self, name: str, value: Any) -> bool:
        """Return whether this is an argument that the trials leave out, at its default."""
        return name not in self.space and name in self.defaults and self.defaults[name] == value

    def _is_mapped(self, name: str, point: Mapping[str, Any]) -> bool:
        """Return whether the mapping gives something else without this parameter, or its value."""
        others = [{key: value for key, value in point.items() if key != name}]
        if name in self.space:
            others += [{**point, name: value} for value in extreme_values(self.space[name])]
        translated = self._translated(point)
        if translated is None:  # nothing will be proven, but not because of this parameter
            return True
        return any(self._translated(other) != translated for other in others)

    def _translated(self, point: Mapping[str, Any]) -> dict[str, float] | None:
        try:
            return self.problem_class.algorithm_parameters(point)
        except InputError:
            return None

"""`Algorithm` and `Parameter`, which describe a first-order method to the certifier."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from certifier.classes import PROBLEM_CLASSES, Slopes, checked_slopes, scale_of
from certifier.kernel.lure import LureSystem, Number, to_fractions
from certifier.kernel.soundness import check_well_posed
from certifier.support.errors import InputError, unknown_name
from certifier.support.limits import MAX_PARAMETER, finite_number
from certifier.support.text import short_repr
from certifier.witness import Witness, worst_quadratic


@dataclass(frozen=True)
class Parameter:
    """One parameter of an `Algorithm`.

    Parameters
    ----------
    name : str
        The keyword by which the algorithm's `system` takes it.
    low : float
        The lower end of its domain.
    closed : bool
        Whether `low` itself is allowed.
    m_power : int
        How it scales with the strong convexity m: its value for m = 1 is multiplied by m to this
        power. A step size has -1.
    """

    name: str
    low: float = -math.inf
    closed: bool = True
    m_power: int = 0

    def admits(self, value: float) -> bool:
        """Return whether the value lies in the parameter's domain and within the size limit."""
        above = value >= self.low if self.closed else value > self.low
        return above and abs(value) <= MAX_PARAMETER

    def checked(self, value: object) -> float:
        """Return the value as a float. Raise InputError if the parameter does not admit it."""
        number = finite_number(self.name, value)
        if abs(number) > MAX_PARAMETER:
            advice = "; rescale the objective so that m is near 1" if self.m_power else ""
            limit = f"the limit of {MAX_PARAMETER:g}"
            raise InputError(f"{self.name} = {number:g} is beyond {limit}{advice}")
        if not self.admits(number):
            relation = "at least" if self.closed else "greater than"
            raise InputError(f"{self.name} must be {relation} {self.low:g}, not {number:g}")
        return number


STEP = Parameter("step", low=0, closed=False, m_power=-1)
MOMENTUM = Parameter("momentum", low=0)
ALPHA = Parameter("alpha", low=0, closed=False)


@dataclass(frozen=True)
class Algorithm:
    """A first-order method, as `certify` takes it. docs/algorithms.md shows how to write one.

    Parameters
    ----------
    name : str
        The name that results and certificates give it.
    parameters : list of Parameter
        What can be tuned.
    system : callable
        `system(kappa, **parameters)` gives the `LureSystem` for m = 1 and L = κ. The pairs (m, L)
        that it gives its functions (their slopes) are the algorithm's standard class of problems.
        `on_class` and `on_slopes` put others in their place.
    iteration : str
        The iteration as text, for reports and exports.
    presets : dict
        Named tunings. Each is a function from κ to the parameters.
    closed_form_witness : callable, optional
        Gives the slowest quadratic problem from the arguments of `system`, which saves the
        numerical search of `witness`.
    ozf_system : callable, optional
        The same iteration in other states, for the Zames–Falb test.
    class_presets : callable, optional
        The presets' values for other slopes, where scaling those of the standard class will not do.
    problem_class : str
        The name of the class of problems that it is analysed on. `on_class` sets this.
    given_slopes : dict
        Pairs (m, L), by function, that replace those of the class. `on_slopes` sets this.
    starts : dict
        For each state of `system` that `iteration` lacks, the condition that a start must meet.
    """

    name: str
    parameters: Sequence[Parameter]
    system: Callable[..., LureSystem]
    iteration: str = ""
    presets: Mapping[str, Callable[[float], dict[str, float]]] = field(default_factory=dict)
    closed_form_witness: Callable[..., Witness] | None = None
    ozf_system: Callable[..., LureSystem] | None = None
    class_presets: Callable[[Slopes], dict[str, dict[str, float]]] | None = None
    problem_class: str = "standard"
    given_slopes: Slopes = field(default_factory=dict)
    starts: Mapping[str, str] = field(default_factory=dict)
    _base: "Algorithm | None" = field(default=None, repr=False, compare=False)

    @property
    def base(self) -> "Algorithm":
        """The algorithm as first defined, before `on_class` or `on_slopes` changed any (m, L)."""
        return self._base or self

    @property
    def base_name(self) -> str:
        return self.base.name

    def on_class(self, name: str) -> "Algorithm":
        """Return the algorithm set up for a named class of problems, which fixes each (m, L).

        "standard" keeps the pairs of the algorithm's own `system`. "split" has f strongly convex
        and g smooth. "both" has f and g each strongly convex and smooth.
        """
        if name not in PROBLEM_CLASSES:
            raise unknown_name("problem class", name, PROBLEM_CLASSES)
        return self.base if name == "standard" else self.base._on_classes[name]

    def on_slopes(self, slopes: Slopes) -> "Algorithm":
        """Return a copy in which the named functions have the given (m, L), whatever κ is."""
        if self.problem_class != "standard" and slopes.keys() & {"f", "g"}:
            raise InputError(f"{self.name} has its class already: give kappa, not f and g")
        if not slopes:
            return self
        return self._with(given_slopes=checked_slopes(slopes))

    def slopes(self, kappa: Number) -> Slopes:
        """Return the pairs (m, L), by function, that `on_class` and `on_slopes` have set."""
        return {**PROBLEM_CLASSES[self.problem_class](kappa), **self.given_slopes}

    def scaled_presets(self, slopes: Slopes) -> dict[str, dict[str, float]]:
        """Return the parameters of each preset (named tuning) for the pairs (m, L) in `slopes`.

        A preset is defined for m = 1, so it is evaluated at κ = L/m and then scaled by powers of m.
        """
        m, L = scale_of(slopes)
        units = {parameter.name: m**parameter.m_power for parameter in self.parameters}
        scaled = {}
        for name, values_at in self.base.presets.items():
            values = values_at(L / m)
            scaled[name] = {key: value * units.get(key, 1) for key, value in values.items()}
        return scaled

    def checked(self, values: Mapping[str, object]) -> dict[str, float]:
        """Return a float for each parameter. Raise InputError for a missing or invalid one."""
        names = [parameter.name for parameter in self.parameters]
        for name in values:
            if name not in names:
                raise unknown_name(f"{self.name} parameter", name, names)
        missing = [name for name in names if name not in values]
        if missing:
            raise InputError(f"{self.name} needs a value for {', '.join(missing)}")
        return {p.name: p.checked(values[p.name]) for p in self.parameters}

    def exact_system(
        self, kappa: float, values: Mapping[str, float], method: str = "lifted"
    ) -> LureSystem:
        """Return the iteration at these parameter values as a Lur'e system in fractions.

        `method` is the rate test, "lifted" or "ozf", which may choose different states.
        """
        system = self.system
        if method == "ozf" and self.ozf_system:
            system = self.ozf_system
        rationals = {name: Fraction(value) for name, value in values.items()}
        exact = to_fractions(system(Fraction(kappa), **rationals))
        if self._base:  # another class may need the gradient of a function that is not smooth
            check_well_posed(exact)
        return exact.without_unread_states()

    def witness(self, kappa: float, values: Mapping[str, float]) -> Witness:
        """Return the quadratic problem with the worst rate found for these parameter values."""
        if self.closed_form_witness:
            return self.closed_form_witness(kappa, **values, **self.slopes(kappa))
        return worst_quadratic(self.exact_system(kappa, values))

    def _in_class(
        self, standard: Callable[..., LureSystem], kappa: Number, /, **values: Number
    ) -> LureSystem:
        """Return `standard(kappa, **values)`, with the pairs (m, L) from `self.slopes` put in."""
        system = standard(kappa, **values)
        slopes = self.slopes(kappa)
        absent = sorted(slopes.keys() - system.functions.keys())
        if absent:
            raise InputError(
                f"the class does not fit: {self.base_name} has no {' or '.join(absent)}, "
                f"only {', '.join(sorted(system.functions))}"
            )
        operator_uses = {use: slopes["K"] for use in system.linear if "K" in slopes}
        return replace(system, slopes={**system.slopes, **slopes, **operator_uses})

    @cached_property
    def _on_classes(self) -> dict[str, "Algorithm"]:
        return {
            name: self._with(name=f"{self.name}@{name}", problem_class=name)
            for name in PROBLEM_CLASSES
            if name != "standard"
        }

    def _with(self, **changes: Any) -> "Algorithm":
        """Return a copy with another `problem_class` or `given_slopes`, as set in `changes`.

        Its systems and its presets are rebuilt for the new pairs (m, L).
        """
        base = self.base
        rebound = replace(self, _base=base, **changes)
        # The presets' names depend on the class but not on κ, so any κ will do.
        names = rebound._presets_at(2.0) if self.class_presets else self.presets
        return replace(
            rebound,
            system=partial(rebound._in_class, base.system),
            ozf_system=base.ozf_system and partial(rebound._in_class, base.ozf_system),
            presets={name: partial(rebound._preset, name) for name in names},
        )

    def _presets_at(self, kappa: float) -> dict[str, dict[str, float]]:
        slopes = {"f": (1.0, kappa), "g": (0.0, math.inf), **self.slopes(kappa)}
        if self.class_presets:
            return self.class_presets(slopes)
        return self.scaled_presets(slopes)

    def _preset(self, name: str, kappa: float) -> dict[str, float]:
        return self._presets_at(kappa)[name]

    def __repr__(self) -> str:
        return short_repr(
            self,
            name=repr(self.name),
            parameters=[parameter.name for parameter in self.parameters],
            presets=list(self.presets) or None,
            given_slopes=self.given_slopes or None,
        )

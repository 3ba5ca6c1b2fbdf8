"""What the certifier needs to know of an algorithm."""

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
        For m ≠ 1, the value is multiplied by m to this power. A step has -1.
    """

    name: str
    low: float = -math.inf
    closed: bool = True
    m_power: int = 0

    def admits(self, value: float) -> bool:
        above = value >= self.low if self.closed else value > self.low
        return above and abs(value) <= MAX_PARAMETER

    def checked(self, value: object) -> float:
        number = finite_number(self.name, value)
        if abs(number) > MAX_PARAMETER:
            mend = "; rescale the objective so that m is near 1" if self.m_power else ""
            limit = f"the limit of {MAX_PARAMETER:g}"
            raise InputError(f"{self.name} = {number:g} is beyond {limit}{mend}")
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
        `system(kappa, **parameters)` gives the `LureSystem` for m = 1 and L = κ. Its slopes are the
        standard class. `on_class` and `on_slopes` put others in their place.
    iteration : str
        The iteration as text, for reports and exports.
    presets : dict
        Named tunings. Each is a function from κ to the parameters.
    closed_form_witness : callable, optional
        A shortcut for the numerical search of `witness`, with the arguments of `system`.
    ozf_system : callable, optional
        The same iteration in other states, for the Zames–Falb test.
    class_presets : callable, optional
        The presets' values for other slopes, where scaling those of the standard class will not do.
    problem_class : str
        The named class that it is bound to. `on_class` sets this.
    given_slopes : dict
        The pairs (m, L) that it is bound to, by function. `on_slopes` sets this.
    starts : dict
        For a state of `system` that `iteration` does not keep: what that asks of a start.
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
        """The same algorithm on the standard class."""
        return self._base or self

    @property
    def base_name(self) -> str:
        return self.base.name

    def on_class(self, name: str) -> "Algorithm":
        """The algorithm on a named class: `standard`, `split` or `both`."""
        if name not in PROBLEM_CLASSES:
            raise unknown_name("problem class", name, PROBLEM_CLASSES)
        return self.base if name == "standard" else self.base._on_classes[name]

    def on_slopes(self, slopes: Slopes) -> "Algorithm":
        """The algorithm with these (m, L), by function name, whatever κ is."""
        if self.problem_class != "standard" and slopes.keys() & {"f", "g"}:
            raise InputError(f"{self.name} has its class already: give kappa, not f and g")
        return self._with(given_slopes=checked_slopes(slopes)) if slopes else self

    def slopes(self, kappa: Number) -> Slopes:
        """The slopes that differ from the standard class."""
        return {**PROBLEM_CLASSES[self.problem_class](kappa), **self.given_slopes}

    def scaled_presets(self, slopes: Slopes) -> dict[str, dict[str, float]]:
        """The standard class's presets, in the units of these slopes."""
        m, L = scale_of(slopes)
        units = {parameter.name: m**parameter.m_power for parameter in self.parameters}
        return {
            name: {key: value * units.get(key, 1) for key, value in values(L / m).items()}
            for name, values in self.base.presets.items()
        }

    def checked(self, values: Mapping[str, object]) -> dict[str, float]:
        names = [parameter.name for parameter in self.parameters]
        for name in values:
            if name not in names:
                raise unknown_name(f"{self.name} parameter", name, names)
        if missing := [name for name in names if name not in values]:
            raise InputError(f"{self.name} needs a value for {', '.join(missing)}")
        return {p.name: p.checked(values[p.name]) for p in self.parameters}

    def exact_system(
        self, kappa: float, values: Mapping[str, float], method: str = "lifted"
    ) -> LureSystem:
        system = self.ozf_system if method == "ozf" and self.ozf_system else self.system
        rationals = {name: Fraction(value) for name, value in values.items()}
        exact = to_fractions(system(Fraction(kappa), **rationals))
        if self._base:
            check_well_posed(exact)
        return exact.without_unread_states()

    def witness(self, kappa: float, values: Mapping[str, float]) -> Witness:
        if self.closed_form_witness:
            return self.closed_form_witness(kappa, **values, **self.slopes(kappa))
        return worst_quadratic(self.exact_system(kappa, values))

    def _in_class(
        self, standard: Callable[..., LureSystem], kappa: Number, /, **values: Number
    ) -> LureSystem:
        system, slopes = standard(kappa, **values), self.slopes(kappa)
        if absent := sorted(slopes.keys() - system.functions.keys()):
            raise InputError(
                f"the class does not fit: {self.base_name} has no {' or '.join(absent)}, "
                f"only {', '.join(sorted(system.functions))}"
            )
        uses = {use: slopes["K"] for use in system.linear if "K" in slopes}
        return replace(system, slopes={**system.slopes, **slopes, **uses})

    @cached_property
    def _on_classes(self) -> dict[str, "Algorithm"]:
        return {
            name: self._with(name=f"{self.name}@{name}", problem_class=name)
            for name in PROBLEM_CLASSES
            if name != "standard"
        }

    def _with(self, **changes: Any) -> "Algorithm":
        base = self.base
        moved = replace(self, _base=base, **changes)
        names = moved._presets_at(2.0) if self.class_presets else self.presets
        return replace(
            moved,
            system=partial(moved._in_class, base.system),
            ozf_system=base.ozf_system and partial(moved._in_class, base.ozf_system),
            presets={name: partial(moved._preset, name) for name in names},
        )

    def _presets_at(self, kappa: float) -> dict[str, dict[str, float]]:
        slopes = {"f": (1.0, kappa), "g": (0.0, math.inf), **self.slopes(kappa)}
        return (self.class_presets or self.scaled_presets)(slopes)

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

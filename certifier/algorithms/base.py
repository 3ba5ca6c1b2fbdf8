"""What the certifier needs to know of an algorithm."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from certifier.errors import InputError, unknown_name
from certifier.finding.witness import Witness, worst_quadratic
from certifier.kernel.lure import LureSystem, to_fractions
from certifier.limits import MAX_PARAMETER, finite_number


@dataclass(frozen=True)
class Parameter:
    """A parameter above `low` (or at it, if `closed`). For m ≠ 1, multiply it by m^m_power."""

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
            raise InputError(f"{self.name} = {number:g} is beyond the limit of {MAX_PARAMETER:g}")
        if not self.admits(number):
            relation = "at least" if self.closed else "greater than"
            raise InputError(f"{self.name} must be {relation} {self.low:g}, not {number:g}")
        return number


STEP = Parameter("step", low=0, closed=False, m_power=-1)
MOMENTUM = Parameter("momentum", low=0)
ALPHA = Parameter("alpha", low=0, closed=False)


@dataclass(frozen=True)
class Algorithm:
    """`system(kappa, **parameters)` gives the Lur'e system for m = 1 and L = κ."""

    name: str
    parameters: Sequence[Parameter]
    system: Callable[..., LureSystem]
    iteration: str = ""
    presets: Mapping[str, Callable[[float], dict[str, float]]] = field(default_factory=dict)
    # A shortcut for the numerical search of `witness`, with the arguments of `system`.
    closed_form_witness: Callable[..., Witness] | None = None
    # The same iteration in other states, for the Zames–Falb test.
    ozf_system: Callable[..., LureSystem] | None = None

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
        return to_fractions(system(Fraction(kappa), **rationals)).without_unread_states()

    def witness(self, kappa: float, values: Mapping[str, float]) -> Witness:
        if self.closed_form_witness:
            return self.closed_form_witness(kappa, **values)
        return worst_quadratic(self.system(kappa, **values))

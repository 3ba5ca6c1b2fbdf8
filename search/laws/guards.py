"""The arguments for which a law gives no parameters, in Python and in every export alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from search.laws.assumptions import NO_LIMIT, Premises
from search.laws.names import variable

_LARGEST_KAPPA = 1e100


@dataclass(frozen=True)
class Refusal:
    """Unless each variable is within its bounds, the message is given."""

    bounds: Mapping[str, tuple[float | None, float | None]]  # for m, L, kappa or a swept parameter
    message: str
    is_divergence: bool = False

    def applies(self, values: Mapping[str, float]) -> bool:
        return not all(
            (low is None or low <= values[name]) and (high is None or values[name] <= high)
            for name, (low, high) in self.bounds.items()
        )


def beyond_floats(m_powers: Iterable[float]) -> Refusal:
    exponent = int(300 / max(1, *map(abs, m_powers)))
    least, most = float(f"1e-{exponent}"), float(f"1e{exponent}")
    bounds = {"m": (least, None), "L": (None, most), "kappa": (None, _LARGEST_KAPPA)}
    return Refusal(bounds, "m, L or L/m is too large or too small for doubles; rescale the problem")


def of_premises(premises: Premises, has_formulas: bool) -> list[Refusal]:
    refusals = []
    if premises.scaling == "none":
        message = "this holds for m = 1 only: divide the objective by m, and pass 1 and L/m"
        if premises.has_own_units:
            message = "pass m = 1 and L = kappa, and scale the objective into the stated classes"
        refusals.append(Refusal({"m": (1.0, 1.0)}, message))
    for name, ends in premises.limits.items() if has_formulas else ():
        low, high = (end if abs(end) < NO_LIMIT else None for end in ends)
        sides = (
            f"{side} {end:g}" for side, end in (("below", low), ("above", high)) if end is not None
        )
        message = (
            f"{variable(name)} {' or '.join(sides)} is refused, since not far beyond that the law "
            "is known to diverge, or is not defined"
        )
        refusals.append(Refusal({name: (low, high)}, message, is_divergence=True))
    return refusals

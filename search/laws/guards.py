"""Define the checks of a tuning law's arguments, which `Law.tune` and every export share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from search.laws.assumptions import Premises
from search.laws.divergence import NO_LIMIT
from search.laws.names import input_identifier

_LARGEST_KAPPA = 1e100
_LARGEST_EXPONENT = 300  # of 10, with a margin to the largest double


@dataclass(frozen=True)
class Guard:
    """Bounds on a tuning law's inputs, such as m and L, and the error for inputs outside them."""

    # For m, L, kappa or a swept parameter. None leaves that side open.
    bounds: Mapping[str, tuple[float | None, float | None]]
    message: str
    is_divergence: bool = False  # whether the algorithm diverges outside the bounds

    def applies(self, values: Mapping[str, float]) -> bool:
        """Return whether any of the values is out of bounds, and so must be refused."""
        return not all(
            (low is None or low <= values[name]) and (high is None or values[name] <= high)
            for name, (low, high) in self.bounds.items()
        )


def overflow_guard(m_powers: Iterable[float]) -> Guard:
    """Return bounds on m, L and κ = L/m that keep a formula within the range of doubles.

    `m_powers` has, for each parameter, the power of the strong convexity m that rescales it.
    """
    exponent = int(_LARGEST_EXPONENT / max(1, *map(abs, m_powers)))
    bounds = {
        "m": (float(f"1e-{exponent}"), None),
        "L": (None, float(f"1e{exponent}")),
        "kappa": (None, _LARGEST_KAPPA),
    }
    return Guard(bounds, "m, L or L/m is too large or too small for doubles; rescale the problem")


def assumption_guards(
    premises: Premises, uses_formulas: bool, proven: tuple[float, float] | None
) -> list[Guard]:
    """Return the bounds on a tuning law's inputs that follow from its assumptions (`premises`).

    They refuse a strong convexity m that is not covered, and values that are known to diverge. Only
    formulas can diverge, since a lookup table is proven wherever it has a row. No κ in the
    `proven` range is refused.
    """
    guards = []
    if premises.scaling == "none":
        guards.append(_unit_m_guard(premises))
    if uses_formulas:
        for name, (low, high) in premises.limits.items():
            if name == "kappa" and proven:  # the limits are rough, and the proof may reach further
                low, high = min(low, *proven), max(high, *proven)
            guards.append(_divergence_guard(name, _finite_limit(low), _finite_limit(high)))
    return guards


def _unit_m_guard(premises: Premises) -> Guard:
    if premises.has_own_units:
        message = "pass m = 1 and L = kappa, and scale the objective into the stated classes"
    else:
        message = "this holds for m = 1 only: divide the objective by m, and pass 1 and L/m"
    return Guard({"m": (1.0, 1.0)}, message)


def _finite_limit(limit: float) -> float | None:
    return limit if abs(limit) < NO_LIMIT else None


def _divergence_guard(name: str, low: float | None, high: float | None) -> Guard:
    sides = []
    if low is not None:
        sides.append(f"below {low:g}")
    if high is not None:
        sides.append(f"above {high:g}")
    message = (
        f"{input_identifier(name)} {' or '.join(sides)} is refused, since not far beyond that the "
        "law is known to diverge, or is not defined"
    )
    return Guard({name: (low, high)}, message, is_divergence=True)

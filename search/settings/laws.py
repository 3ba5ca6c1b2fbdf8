"""The settings for fitting laws: formulas for the best parameters at any condition number."""

from dataclasses import dataclass

from certifier.support.errors import InputError
from certifier.support.limits import whole_number

ENGINES = ("auto", "pysr", "operon")  # for symbolic regression
FORMATS = ("python", "latex", "json", "c", "matlab", "julia")  # in which a law can be exported


@dataclass(frozen=True)
class LawSettings:
    """The [laws] table of a configuration file: how formulas are fitted to the best parameters."""

    regret_target: float = 0.01  # twice as much is allowed a decade beyond the range
    target_from: float = 2.0  # below this κ a law is proven and reported, but not judged
    max_nodes: int = 15  # of each exported formula
    effort: float = 1.0  # scales the regression and the number of laws that are tried
    between_checks: int = 40  # at most this many checks between the fitted points
    time_limit: float = 1800.0  # seconds for PySR, the start or installation of Julia included

    def __post_init__(self) -> None:
        self._check_number("regret_target", low=1e-4, high=1)
        self._check_number("target_from", low=1, high=1e12)
        self._check_number("effort", low=0.05, high=100)
        self._check_number("time_limit", low=1, high=1e6)
        self._convert_to_int("max_nodes", low=5, high=60)
        self._convert_to_int("between_checks", low=1, high=10_000)

    def _check_number(self, name: str, low: float, high: float) -> None:
        """Raise InputError unless the field `name` is a number in [low, high]."""
        value = getattr(self, name)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not is_number or not low <= value <= high:
            raise InputError(f"laws.{name} must be a number in [{low:g}, {high:g}], not {value!r}")

    def _convert_to_int(self, name: str, low: int, high: int) -> None:
        """Store the field `name` as an int. Raise InputError unless it is whole and in range."""
        count = whole_number(f"laws.{name}", getattr(self, name), low, high)
        object.__setattr__(self, name, count)

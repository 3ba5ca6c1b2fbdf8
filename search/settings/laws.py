"""What a user may choose about the laws."""

from dataclasses import dataclass

from certifier.support.errors import InputError
from certifier.support.limits import whole_number

ENGINES = ("auto", "pysr", "operon")
FORMATS = ("python", "latex", "json", "c", "matlab", "julia")


@dataclass(frozen=True)
class LawSettings:
    """The [laws] table of a configuration file."""

    regret_target: float = 0.01  # twice as much is allowed a decade beyond the range
    target_from: float = 2.0  # below this κ a law is proven and reported, but not judged
    max_nodes: int = 15  # of each exported formula
    effort: float = 1.0  # scales the regression and the number of laws that are tried
    between_checks: int = 40  # at most this many checks between the fitted points
    time_limit: float = 1800.0  # seconds for PySR, the start or installation of Julia included

    def __post_init__(self) -> None:
        self._require("regret_target", 1e-4, 1)
        self._require("target_from", 1, 1e12)
        self._require("effort", 0.05, 100)
        self._require("time_limit", 1, 1e6)
        for name, lowest, highest in (("max_nodes", 5, 60), ("between_checks", 1, 10_000)):
            count = whole_number(f"laws.{name}", getattr(self, name), lowest, highest)
            object.__setattr__(self, name, count)

    def _require(self, name: str, low: float, high: float) -> None:
        value = getattr(self, name)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not is_number or not low <= value <= high:
            raise InputError(f"laws.{name} must be a number in [{low:g}, {high:g}], not {value!r}")

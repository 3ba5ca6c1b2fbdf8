"""What the user asks for: which cost to lower, to what tolerance, and where the solver runs."""

from dataclasses import asdict, dataclass
from typing import Any

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number, whole_number
from certifier.support.text import counted
from search.tuning.measurement import OBJECTIVES

STARTS = ("cold", "warm")
PRECISIONS = ("double", "single")
_LEAST_IN_FLOAT = 1e-6  # a few times the rounding of one float


@dataclass(frozen=True)
class QpOptions:
    """A run's cost is its count of iterations, or with a `cap` its error after so many."""

    objective: str = "mean"
    tolerance: float = 1e-5
    start: str = "cold"
    max_iterations: int = 4000  # OSQP's own limit
    precision: str = "double"
    cap: int | None = None

    def __post_init__(self) -> None:
        for name, known in (
            ("objective", OBJECTIVES),
            ("start", STARTS),
            ("precision", PRECISIONS),
        ):
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)
        if not 1e-10 <= (tolerance := finite_number("the tolerance", self.tolerance)) <= 0.1:
            raise InputError(f"the tolerance must be from 1e-10 to 0.1, not {tolerance:g}")
        if self.is_single and tolerance < _LEAST_IN_FLOAT:
            raise InputError(f"single precision cannot reach {tolerance:g}; ask for 1e-4 or 1e-3")
        limit = whole_number("max_iterations", self.max_iterations, 10, 1_000_000)
        cap = None if self.cap is None else whole_number("the cap", self.cap, 1, 1_000_000)
        for name, plain in (("tolerance", tolerance), ("max_iterations", limit), ("cap", cap)):
            object.__setattr__(self, name, plain)

    @property
    def is_warm(self) -> bool:
        return self.start == "warm"

    @property
    def is_single(self) -> bool:
        return self.precision == "single"

    @property
    def cost_in_words(self) -> str:
        if self.cap:
            return f"Error after {counted(self.cap, 'iteration')}"
        return f"Iterations to {self.tolerance:g}"

    @property
    def config(self) -> dict[str, Any]:
        """Without the defaults of options that older folders lack, so that those resume."""
        later = {"precision": QpOptions.precision, "cap": QpOptions.cap}.items()
        return dict(item for item in asdict(self).items() if item not in later)

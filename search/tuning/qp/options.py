"""Hold and validate the options of a QP tuning: the objective, the tolerance and the precision."""

from dataclasses import asdict, dataclass
from typing import Any

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number, whole_number
from certifier.support.text import counted
from search.tuning.measurement import OBJECTIVES
from search.tuning.qp import compat

STARTS = ("cold", "warm")
PRECISIONS = ("double", "single")
MAX_TOLERANCE = 0.1
_MIN_TOLERANCE_IN_FLOAT = 1e-6  # a few times the rounding of one float
_MAX_ITERATIONS = 1_000_000


@dataclass(frozen=True)
class QpOptions:
    """What the user asks of a QP tuning. The fields are keys of tune.json.

    The cost of a solve is its count of iterations. With a `cap`, every solve takes that many
    iterations, and its cost is the error that remains. With a `max_error`, the largest acceptable
    |x − x*|, each method gets a tolerance of its own.
    """

    objective: str = "mean"
    tolerance: float = 1e-5
    start: str = "cold"
    max_iterations: int = 4000  # OSQP's own limit
    precision: str = "double"
    cap: int | None = None
    max_error: float | None = None

    def __post_init__(self) -> None:
        choices = {"objective": OBJECTIVES, "start": STARTS, "precision": PRECISIONS}
        for name, known in choices.items():
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)

        tolerance = finite_number("the tolerance", self.tolerance)
        if not 1e-10 <= tolerance <= MAX_TOLERANCE:
            raise InputError(f"the tolerance must be from 1e-10 to 0.1, not {tolerance:g}")
        if self.is_single and tolerance < _MIN_TOLERANCE_IN_FLOAT:
            raise InputError(f"single precision cannot reach {tolerance:g}; ask for 1e-4 or 1e-3")

        # NumPy's numbers are stored as Python's, which JSON can write.
        object.__setattr__(self, "tolerance", tolerance)
        max_iterations = whole_number("max_iterations", self.max_iterations, 10, _MAX_ITERATIONS)
        object.__setattr__(self, "max_iterations", max_iterations)
        if self.cap is not None:
            object.__setattr__(self, "cap", whole_number("the cap", self.cap, 1, _MAX_ITERATIONS))
        if self.max_error is not None:
            object.__setattr__(self, "max_error", self._checked_max_error())

    def _checked_max_error(self) -> float:
        max_error = finite_number("max_error", self.max_error)
        if max_error <= 0:
            raise InputError(f"max_error must be positive, not {max_error:g}")
        if self.cap:
            raise InputError("give either a cap or max_error: a cap fixes the count, not the error")
        return max_error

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
        if self.max_error:
            return f"Iterations to an error of {self.max_error:g}"
        return f"Iterations to {self.tolerance:g}"

    @property
    def config(self) -> dict[str, Any]:
        """The options as a folder stores them, to resume only with the same."""
        return compat.without_later_defaults(asdict(self))

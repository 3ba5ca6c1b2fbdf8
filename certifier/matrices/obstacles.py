"""The reasons why a function's image under a matrix gives ADMM no linear rate.

The image of f under A is r ↦ min {f(x) : Ax = r}, which is all that ADMM's iterates see of f.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

from certifier.support.limits import MAX_KAPPA


class ObstacleKind(Enum):
    """The ways in which a function's image under a matrix can fail to give a linear rate."""

    NOT_SMOOTH = auto()
    TOO_MANY_ROWS = auto()
    DEPENDENT_ROWS = auto()
    NOT_STRONGLY_CONVEX = auto()
    KAPPA_TOO_LARGE = auto()


@dataclass(frozen=True)
class Obstacle:
    """Why ADMM has no proven linear rate for f(x) + g(z) with Ax = z, if g is merely convex."""

    kind: ObstacleKind
    rows: int  # of A
    columns: int
    equalities: int  # the number of constraints that are kept inside f
    kappa: float = math.inf  # L/m of the image, for KAPPA_TOO_LARGE

    def cause(self, function: str = "f") -> str:
        """Return the obstacle as a short clause, in which f is called `function`."""
        matrices = "A and the equalities" if self.equalities else "A"
        match self.kind:
            case ObstacleKind.NOT_SMOOTH:
                return f"{function} is not smooth"
            case ObstacleKind.TOO_MANY_ROWS:
                rows = self.rows + self.equalities
                return f"the {rows:,} rows of {matrices} exceed the {self.columns:,} variables"
            case ObstacleKind.DEPENDENT_ROWS:
                return f"the rows of {matrices} are linearly dependent, to working precision"
            case ObstacleKind.NOT_STRONGLY_CONVEX:
                return f"{function} is not strongly convex, to working precision"
            case ObstacleKind.KAPPA_TOO_LARGE:
                return f"κ = {self.kappa:.3g} is beyond {MAX_KAPPA:g}"

    @property
    def note(self) -> str:
        """A sentence on why there is no linear rate, what follows, and what to use instead."""
        consequence = "the class has no linear rate"
        if self.kind is ObstacleKind.KAPPA_TOO_LARGE:
            consequence = "no linear rate can be proven"
        return f"{self.cause()}, so {consequence}; admm_tune.solve needs no m or L"

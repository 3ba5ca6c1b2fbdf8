"""How far the instances can be trusted to show what the solver will meet."""

from dataclasses import dataclass

import numpy as np

from certifier.support.text import counted
from search.tuning.qp.dataset import QpFamily, runs_of
from search.tuning.qp.optimize.perturbation import active_rows

_FEWEST_INSTANCES, _FEWEST_ACTIVE = 10, 5


@dataclass(frozen=True)
class Evidence:
    never_active: list[int]  # the inequalities that had no multiplier in any instance tuned on
    inequalities: int
    warnings: list[str]

    @classmethod
    def of(cls, family: QpFamily) -> "Evidence":
        first, warnings = family.instances[0], []
        is_bounded = np.isfinite(first.l) | np.isfinite(first.u)
        is_inequality = (
            is_bounded & ~family.is_equality & (abs(first.A) @ np.ones(len(first.q)) > 0)
        )
        active = np.array([active_rows(each) for k in family.tuned if (each := family.solved[k])])
        is_never = is_inequality & ~active.any(axis=0)
        if (count := len(family.tuned) + len(family.held_out)) < _FEWEST_INSTANCES:
            warnings.append(
                f"{counted(count, 'instance')} cannot show what later ones need, and those may go "
                "unsolved; give a few dozen"
            )
        elif is_inequality.any() and (hits := int(active.any(axis=1).sum())) < _FEWEST_ACTIVE:
            warnings.append(
                f"a bound is met in {hits or 'none'} of the instances tuned on, so one that meets "
                "a bound may be far slower than with the defaults; record some that do"
            )
        return cls(np.flatnonzero(is_never).tolist(), int(is_inequality.sum()), warnings)

    @property
    def rows_text(self) -> str:
        if not self.never_active:
            return "every inequality was active at some time in the tuning"
        runs = [f"{a}–{b}" if b > a else str(a) for a, b in runs_of(self.never_active)]
        shown = ", ".join(runs[:12]) + (", … (all are in the JSON)" if len(runs) > 12 else "")
        return (
            f"{len(self.never_active):,} of the {self.inequalities:,} inequalities were never "
            f"active in the tuning, and an instance that meets one may be slow. They are these "
            f"rows, counted from 0: {shown}"
        )

"""Work out how well the training instances cover the constraints that the solver may meet later."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from certifier.support.text import counted
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.hashes import are_nearly_equal
from search.tuning.qp.optimize.perturbation import active_rows
from search.tuning.qp.reference.batch import consecutive_ranges

_MIN_INSTANCES = 10
_MIN_INSTANCES_AT_A_BOUND = 5
_MAX_RANGES_SHOWN = 12


class CoverageGap(Enum):
    """A reason why the training instances may not show what later ones need."""

    FEW_INSTANCES = auto()
    FEW_AT_A_BOUND = auto()


@dataclass(frozen=True)
class Coverage:
    """How many instances a QP tuning had, and which of their inequalities were ever active."""

    never_active: list[int]  # the inequalities with no multiplier in any training instance
    inequalities: int
    instances: int  # distinct ones, tuned on or held out
    instances_at_a_bound: int  # distinct training instances with an active inequality

    @classmethod
    def of(cls, family: QpFamily) -> "Coverage":
        first = family.instances[0]
        is_bounded = np.isfinite(first.l) | np.isfinite(first.u)
        has_entries = abs(first.A) @ np.ones(len(first.q)) > 0
        is_inequality = is_bounded & has_entries & ~family.is_equality
        references = {position: family.references[position] for position in family.tuned_on}
        active = {position: active_rows(each) for position, each in references.items() if each}
        was_ever_active = np.any(list(active.values()), axis=0)
        at_a_bound = [position for position, rows in active.items() if rows.any()]
        distinct = family.count_distinct([*family.tuned_on, *family.held_out])
        return cls(
            never_active=np.flatnonzero(is_inequality & ~was_ever_active).tolist(),
            inequalities=int(is_inequality.sum()),
            instances=1 if are_nearly_equal(family.instances) else distinct,
            instances_at_a_bound=family.count_distinct(at_a_bound),
        )

    @property
    def gap(self) -> CoverageGap | None:
        if self.instances < _MIN_INSTANCES:
            return CoverageGap.FEW_INSTANCES
        if self.inequalities and self.instances_at_a_bound < _MIN_INSTANCES_AT_A_BOUND:
            return CoverageGap.FEW_AT_A_BOUND
        return None

    @property
    def warnings(self) -> list[str]:
        """The `gap` in words, if there is one."""
        if self.gap is CoverageGap.FEW_INSTANCES:
            return [
                f"{counted(self.instances, 'distinct instance')} cannot show what later ones need, "
                "and those may go unsolved; give a few dozen"
            ]
        if self.gap is CoverageGap.FEW_AT_A_BOUND:
            return [
                f"a bound is met in {self.instances_at_a_bound or 'none'} of the distinct "
                "instances tuned on, so one that meets a bound may be far slower than with the "
                "defaults; record some that do"
            ]
        return []

    @property
    def rows_text(self) -> str:
        """The inequalities that were never active, in words."""
        if not self.never_active:
            return "every inequality was active at some time in the tuning"
        ranges = [
            f"{first}–{last}" if last > first else str(first)
            for first, last in consecutive_ranges(self.never_active)
        ]
        shown = ", ".join(ranges[:_MAX_RANGES_SHOWN])
        if len(ranges) > _MAX_RANGES_SHOWN:
            shown += ", … (all are in the JSON)"
        return (
            f"{len(self.never_active):,} of the {self.inequalities:,} inequalities were never "
            f"active in the tuning, and an instance that meets one may be slow. They are these "
            f"rows, counted from 0: {shown}"
        )

"""The position of each variable and constraint in the semidefinite program of a rate test.

The positions do not depend on the algorithm's numbers, so they are worked out once for each size.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from certifier.finding.solvers import Cones, packed_identity
from certifier.kernel.inequalities import Integers, RateTest

# P takes part in the normalisation, or it could grow without bound, as it does at κ = 1.
_TRACE_WEIGHT = 0.001
_NORMALISATION = 0  # its row


@dataclass(frozen=True)
class Part:
    """A part of a semidefinite program: some rows and columns, and the cones of those rows."""

    rows: Integers
    columns: Integers
    cones: Cones


class SdpLayout:
    """The rows and columns of a rate test's program, for `states` states and `count` functions.

    The columns are the Lyapunov matrix P (packed), each function's multipliers and coefficients,
    and the margin by which the inequalities hold. The rows are the normalisation, the multipliers'
    signs, the linear conditions, and two packed matrices: one for the decrease of the Lyapunov
    function, and one for its positivity.

    `constants[d]` has the entries that are the same for every algorithm, to be multiplied by
    ρ^(2d).
    """

    def __init__(self, test: RateTest, states: int, count: int) -> None:
        size = states + count * test.order  # of P
        packed = size * (size + 1) // 2
        split = len(test.decrease)  # each operator's multipliers for the decrease come first
        self.packed = packed
        self.unknowns = packed + np.arange(count * test.unknowns).reshape(count, -1)
        self.multipliers = self.unknowns[:, : test.multipliers]
        self.decrease_columns = self.multipliers[:, :split]
        self.positivity_columns = self.multipliers[:, split:]
        every_column = np.arange(self.unknowns.max() + 2)
        margin = every_column[-1]

        conditions = len(test.rows[0])
        diagonal = packed_identity(size + count)
        signs = 1 + np.arange(self.multipliers.size).reshape(count, -1)
        linear = 1 + signs.size + np.arange(count * conditions).reshape(count, -1)
        decrease = 1 + signs.size + linear.size + np.arange(len(diagonal))
        positivity = decrease[-1] + 1 + np.arange(packed)
        self.decrease = slice(decrease[0], positivity[0])
        self.positivity = slice(positivity[0], None)
        every_row = np.arange(positivity[-1] + 1)

        shape = (len(every_row), len(every_column))
        self.constants = {power: np.zeros(shape) for power in sorted({1, *test.rows})}
        fixed = self.constants[0]
        fixed[_NORMALISATION, self.multipliers] = 1
        fixed[_NORMALISATION, :packed] = _TRACE_WEIGHT * diagonal[:packed]
        fixed[signs, self.multipliers] = 1
        fixed[positivity, :packed] = np.eye(packed)
        self.constants[1][decrease[:packed], :packed] = np.eye(packed)
        fixed[linear, margin] = -1
        fixed[decrease[diagonal], margin] = -1
        fixed[positivity[diagonal[:packed]], margin] = -1
        for power, table in test.rows.items():
            self.constants[power][linear[:, :, None], self.unknowns[:, None, :]] = table

        linear_rows = signs.size + linear.size
        self.whole = Part(every_row, every_column, Cones(linear_rows, (size + count, size)))
        is_for_positivity = test.rows[0][:, split : test.multipliers].any(axis=1)
        linear_for_positivity = np.concatenate(
            [signs[:, split:].ravel(), linear[:, is_for_positivity].ravel()]
        )
        self.decrease_part = Part(
            rows=np.setdiff1d(every_row[: positivity[0]], linear_for_positivity),
            columns=np.setdiff1d(every_column, self.positivity_columns),
            cones=Cones(linear_rows - len(linear_for_positivity), (size + count,)),
        )
        self.positivity_part = Part(
            rows=np.concatenate([linear_for_positivity, positivity]),
            columns=np.append(self.positivity_columns, margin),
            cones=Cones(len(linear_for_positivity), (size,)),
        )


layout_of = lru_cache(maxsize=64)(SdpLayout)

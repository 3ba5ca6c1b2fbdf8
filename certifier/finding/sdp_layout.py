"""Where each variable and constraint of a test's semidefinite program lies.

None of it depends on the algorithm's numbers, so it is worked out once for each size.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from certifier.finding.solvers import Cones, packing
from certifier.kernel.inequalities import Integers, RateTest

# P takes part in the normalisation, or it could grow without bound, as it does at κ = 1.
_TRACE_WEIGHT = 0.001


@dataclass(frozen=True)
class Part:
    """Some of the program's rows and columns, and the cones that those rows form."""

    rows: Integers
    columns: Integers
    cones: Cones


class SdpLayout:
    """Columns: P (packed), each operator's unknowns, the margin.

    Rows: the normalisation, the multipliers' signs, the linear conditions, two packed matrices.
    `constants[d]` has the entries that are the same for every algorithm, to be taken ρ^(2d) times.
    """

    def __init__(self, test: RateTest, states: int, count: int) -> None:
        size, conditions = states + count * test.order, len(test.rows[0])
        self.packed = packed = size * (size + 1) // 2
        self.unknowns = packed + np.arange(count * test.unknowns).reshape(count, -1)
        self.multipliers = self.unknowns[:, : test.multipliers]
        split = len(test.decrease)
        self.decrease_columns = self.multipliers[:, :split]
        self.positivity_columns = self.multipliers[:, split:]

        signs = 1 + np.arange(self.multipliers.size).reshape(count, -1)
        linear = 1 + signs.size + np.arange(count * conditions).reshape(count, -1)
        _, _, weights = packing(size + count)
        decrease = 1 + signs.size + linear.size + np.arange(len(weights))
        positivity = decrease[-1] + 1 + np.arange(packed)
        self.decrease = slice(decrease[0], positivity[0])
        self.positivity = slice(positivity[0], None)
        every_row, every_column = np.arange(positivity[-1] + 1), np.arange(self.unknowns.max() + 2)

        shape, diagonal = (len(every_row), len(every_column)), weights == 1
        self.constants = {power: np.zeros(shape) for power in sorted({1, *test.rows})}
        fixed = self.constants[0]
        fixed[0, self.multipliers] = fixed[signs, self.multipliers] = 1
        fixed[0, :packed] = _TRACE_WEIGHT * diagonal[:packed]
        fixed[positivity, :packed] = self.constants[1][decrease[:packed], :packed] = np.eye(packed)
        fixed[linear, -1] = fixed[decrease[diagonal], -1] = -1
        fixed[positivity[diagonal[:packed]], -1] = -1
        for power, table in test.rows.items():
            self.constants[power][linear[:, :, None], self.unknowns[:, None, :]] = table

        self.whole = Part(
            every_row, every_column, Cones(int(decrease[0]) - 1, (size + count, size))
        )
        late = test.rows[0][:, split : test.multipliers].any(axis=1)  # conditions for positivity
        late_rows = np.concatenate([signs[:, split:].ravel(), linear[:, late].ravel()])
        self.decrease_part = Part(
            np.setdiff1d(every_row[: positivity[0]], late_rows),
            np.setdiff1d(every_column, self.positivity_columns),
            Cones(self.whole.cones.linear - len(late_rows), (size + count,)),
        )
        self.positivity_part = Part(
            np.concatenate([late_rows, positivity]),
            np.append(self.positivity_columns, every_column[-1]),
            Cones(len(late_rows), (size,)),
        )


layout_of = lru_cache(maxsize=64)(SdpLayout)

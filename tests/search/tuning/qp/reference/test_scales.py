"""The error of an answer to a QP is relative to the typical magnitudes in its set of QPs."""

import numpy as np

from search.tuning import Qp
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.reference.solution import solve_accurately, with_uniqueness


def test_a_variable_in_small_units_is_judged_by_its_own_size():
    units, rng = np.array([1e-3, 1e3]), np.random.default_rng(0)
    box = {"P": np.diag(units**-2), "A": np.eye(2), "l": -units, "u": units}
    solved = [solve_accurately(Qp.of(box | {"q": rng.normal(size=2) / units})) for _ in range(9)]
    sizes, solved = ProblemScales.of(solved), [*map(with_uniqueness, solved)]
    assert sizes.error(solved[0], solved[0].x + np.array([1e-4, 0])) >= 0.099
    assert sizes.error(solved[0], solved[0].x + np.array([0, 1e-4])) < 1e-6

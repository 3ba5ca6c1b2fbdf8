from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from certifier import InputError
from search.tuning.qp.reference.solution import (
    check_convex,
    is_unique,
    solve_accurately,
)
from tests.search.tuning.qp.reference.programs import EYE, SUM, UNITS, in_units, program


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("P", "q", "unique"),
    [(None, [1, 2], True), (None, [1, 1], False), (np.ones((2, 2)), [0, 0], False)],
)
def test_uniqueness_has_no_units(P, q, unique, units):
    qp, _ = in_units(program(P, q, SUM, [1, 0, 0], [2, 3, 3]), units)
    assert is_unique(solve_accurately(qp)) == unique


def test_noise_in_p_neither_settles_x_nor_hides_negative_curvature():
    noisy = program(np.diag([1, 1e-17]), [1, 0], EYE, [-2, -2], [2, 2])
    assert not is_unique(solve_accurately(noisy))
    for units in UNITS[:5]:
        with pytest.raises(InputError, match="not convex"):
            check_convex(in_units(replace(noisy, P=sp.diags([1, -1e-6])), units)[0])

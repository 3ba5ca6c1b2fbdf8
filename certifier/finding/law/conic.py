"""Run Clarabel with settings that favour a very feasible point over a very good objective."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from certifier.finding.clarabel_run import run_clarabel
from certifier.support.floats import Floats

# Clarabel has one regularisation for variables and constraints. The first need much more of it
# than the second can bear, and get it through smaller columns.
_COLUMN_SCALE = 0.03
_MANY_VARIABLES = 150  # beyond which the supernodal factorisation is the faster one


def maximise(
    one: Floats, signs: Floats, blocks: Sequence[Floats], is_enough: Callable[[Any], bool]
) -> Floats | None:
    """Maximise x[-1] with one·x = 1, signs·x ≥ 0 and each block·x a packed semidefinite matrix.

    Clarabel stops once `is_enough` accepts its progress, which is asked at each step. No status is
    read: the last point is returned, and is for the caller to check.
    """
    import clarabel
    from scipy.sparse import csc_matrix

    rows = np.vstack([one, signs, *blocks])
    variables = len(one)
    cost = np.zeros(variables)
    cost[-1] = -_COLUMN_SCALE
    right = np.zeros(len(rows))
    right[0] = -1
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(signs))]
    cones += [clarabel.PSDTriangleConeT(math.isqrt(2 * len(block))) for block in blocks]

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 40
    settings.direct_solve_method = "faer" if variables > _MANY_VARIABLES else "qdldl"
    settings.static_regularization_constant = 1e-9
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.iterative_refinement_enable = settings.equilibrate_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-14
    no_quadratic = csc_matrix((variables, variables))
    matrix = csc_matrix(-_COLUMN_SCALE * rows)
    solver = run_clarabel((no_quadratic, cost, matrix, right, cones), settings, is_enough)
    if solver is None:
        return None
    x = _COLUMN_SCALE * np.array(solver.get_solution().x)
    return x if np.isfinite(x).all() else None

"""Conic solvers: Clarabel and SCS directly, any other through CVXPY.

Each maximises the last variable of x, subject to rows[0]·x = 1, the next `linear` rows ≥ 0, and
the remaining rows being positive semidefinite matrices, packed by `packing`. No status is
returned, because none is trusted.
"""

import io
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certifier.finding.clarabel_run import run_clarabel
from certifier.kernel.inequalities import Integers
from certifier.support.errors import InputError, unknown_name
from certifier.support.floats import Floats
from certifier.support.threads import prints_sent_to, warnings_ignored


@dataclass(frozen=True)
class Cones:
    """The cones of a program's rows: `linear` nonnegative rows, then semidefinite `blocks`.

    Each entry of `blocks` is the size of a matrix.
    """

    linear: int
    blocks: tuple[int, ...]
    # As a share of the objective. A search on ρ needs its sign and two digits, not ten.
    accuracy: float = 0.02


Solution = tuple[Floats, Floats]  # x, and the dual value of each row
Solver = Callable[[Floats, Cones], Solution | None]

# SCS saves the program's handler of Ctrl-C in one variable, so solves that overlap can lose it.
_ONE_SCS_SOLVE_AT_A_TIME = threading.Lock()


@cache
def packing(size: int) -> tuple[Integers, Integers, Floats]:
    """Return the row, the column and the weight of each packed entry of a symmetric matrix.

    The lower triangle is packed by rows, with the entries off the diagonal multiplied by √2.
    """
    i, j = np.tril_indices(size)
    return i, j, np.where(i == j, 1.0, np.sqrt(2))


def packed_identity(size: int) -> NDArray[np.bool_]:
    """Return the identity matrix in packed form, which is True on the diagonal."""
    _, _, weights = packing(size)
    return weights == 1


def unpack(packed: Floats, size: int) -> Floats:
    """Return the symmetric matrix that has these packed entries."""
    i, j, weights = packing(size)
    matrix = np.empty((size, size))
    matrix[i, j] = matrix[j, i] = packed / weights
    return matrix


def get_solver(name: str) -> Solver:
    """Return the conic solver with this name. Raise InputError if it cannot be used here."""
    direct: dict[str, Solver] = {"clarabel": _clarabel, "scs": _scs}
    if name.lower() in direct:
        return direct[name.lower()]
    return _cvxpy_solver(name.upper())


@dataclass(frozen=True)
class _Sparse:
    """A stand-in for a SciPy CSC matrix, with only the attributes that Clarabel reads.

    SciPy's own checks take longer than a small solve.
    """

    shape: tuple[int, ...]
    indptr: list[int]
    indices: list[int]
    data: list[float]
    has_canonical_format: bool = True


def _standard_form(rows: Floats) -> tuple[Floats, Floats]:
    """Return the cost c and the right side b of: minimise c·x with b + rows·x in the cones."""
    cost = np.zeros(rows.shape[1])
    cost[-1] = -1
    right = np.zeros(len(rows))
    right[0] = -1
    return cost, right


@cache
def _clarabel_settings(careful: bool) -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 50
    settings.direct_solve_method = "qdldl"
    settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    if not careful:  # faster, and enough for all but the smallest margins
        settings.iterative_refinement_enable = settings.equilibrate_enable = False
        settings.static_regularization_constant = 1e-9
    return settings


def _is_accurate(accuracy: float, progress: Any) -> bool:
    """Return whether Clarabel's gap and residuals are below `accuracy` times its objective."""
    limit = accuracy * abs(progress.cost_primal)
    return bool(progress.gap_abs < limit and max(progress.res_primal, progress.res_dual) < limit)


def _clarabel(rows: Floats, cones: Cones) -> Solution | None:
    """Solve with Clarabel's fast settings, and again with careful ones if that is inaccurate."""
    import clarabel

    size = rows.shape[1]
    columns, indices = np.nonzero(rows.T)
    starts = np.searchsorted(columns, np.arange(size + 1))
    matrix = _Sparse(
        rows.shape,
        indptr=starts.tolist(),
        indices=indices.tolist(),
        data=(-rows[indices, columns]).tolist(),
    )
    cost, right = _standard_form(rows)
    kinds = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(cones.linear)]
    kinds += map(clarabel.PSDTriangleConeT, cones.blocks)
    no_quadratic = _Sparse((size, size), indptr=[0] * (size + 1), indices=[], data=[])
    problem = no_quadratic, cost.tolist(), matrix, right.tolist(), kinds
    is_accurate = partial(_is_accurate, cones.accuracy)
    for careful in (False, True):
        solver = run_clarabel(problem, _clarabel_settings(careful), is_accurate)
        if solver is not None and (careful or is_accurate(solver.get_info())):
            solution = solver.get_solution()
            return np.array(solution.x), np.array(solution.z)
    return None


def _scs(rows: Floats, cones: Cones) -> Solution | None:
    import scs
    from scipy.sparse import csc_matrix

    order = list(range(1 + cones.linear))
    for size in cones.blocks:  # SCS packs the lower triangle by columns, not by rows
        i, j, _ = packing(size)
        order += list(len(order) + np.lexsort((i, j)))
    cost, right = _standard_form(rows)
    data = {"A": csc_matrix(-rows[order]), "b": right, "c": cost}
    kinds = {"z": 1, "l": cones.linear, "s": list(cones.blocks)}
    while True:
        with _ONE_SCS_SOLVE_AT_A_TIME, prints_sent_to(io.StringIO()):  # it prints its failures
            solution = scs.solve(
                data, kinds, verbose=False, eps_abs=1e-9, eps_rel=1e-9, max_iters=20_000
            )
        if solution["info"]["status_val"] != scs.SIGINT:
            return solution["x"], solution["y"][np.argsort(order)]
        signal.raise_signal(signal.SIGINT)  # SCS caught it; if the program goes on, solve again


@cache
def _cvxpy_solver(name: str) -> Solver:
    """Return a solver that goes through CVXPY, after trying it on a tiny semidefinite program."""
    import cvxpy

    installed = cvxpy.installed_solvers()
    if name not in installed:
        if name in cvxpy.settings.SOLVERS:
            raise InputError(f"the solver {name} is not installed; install it, or use clarabel")
        raise unknown_name("solver", name, map(str.lower, installed))
    probe = cvxpy.Variable((2, 2), symmetric=True)
    try:
        cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(probe)), [probe >> np.eye(2)]).solve(solver=name)
    except Exception as error:  # a missing licence raises the solver's own type
        reason = " ".join(str(error).split())
        raise InputError(f"{name} cannot solve semidefinite programs here: {reason}") from error
    return partial(through_cvxpy, name)


def through_cvxpy(name: str, rows: Floats, cones: Cones) -> Solution | None:
    """Solve a conic program with the CVXPY solver `name`. Return None if it fails."""
    import cvxpy

    x = cvxpy.Variable(rows.shape[1])
    start = 1 + cones.linear
    constraints: list[Any] = [rows[0] @ x == 1, rows[1:start] @ x >= 0]
    for size in cones.blocks:
        block = rows[start : start + size * (size + 1) // 2]
        entries = np.array([unpack(column, size).ravel() for column in block.T]).T
        constraints.append(cvxpy.reshape(entries @ x, (size, size), order="C") >> 0)
        start += len(block)
    try:
        with warnings_ignored():  # inaccuracy is for the exact check to judge
            cvxpy.Problem(cvxpy.Maximize(x[-1]), constraints).solve(solver=name)
    except cvxpy.SolverError:
        return None
    if x.value is None or any(constraint.dual_value is None for constraint in constraints):
        return None
    normalisation, signs, *semidefinite = constraints
    duals = [np.ravel(normalisation.dual_value), np.ravel(signs.dual_value)]
    for size, constraint in zip(cones.blocks, semidefinite, strict=True):
        i, j, weights = packing(size)
        duals.append(constraint.dual_value[i, j] * weights)
    return x.value, np.concatenate(duals)

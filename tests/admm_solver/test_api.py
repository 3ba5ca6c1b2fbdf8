"""`solve` as users call it: from `admm_tune`, and from the exported file."""

import ast
import runpy
import subprocess
import sys
import tracemalloc
from collections import Counter

import numpy as np
import pylops
import pyproximal
import pytest
import scipy.sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso

import admm_tune
from admm_tune import InputError
from tests.admm_solver.problems import (
    diagonal_quadratic,
    least_squares,
    nonnegative,
    shrink,
    unchanged,
)
from tests.commands import refusal, run


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    file = tmp_path_factory.mktemp("export") / "admm.py"
    file.write_text(run("admm-tune", "export", "--format", "solver").stdout, encoding="ascii")
    return file


@pytest.fixture(params=["package", "exported"])
def solve(request, exported):
    return admm_tune.solve if request.param == "package" else runpy.run_path(exported)["solve"]


@pytest.mark.parametrize("shape", [(), (1,), (7,), (3, 4), (2, 3, 2)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128, np.complex64])
def test_shapes_and_types(solve, shape, dtype):
    random = np.random.default_rng(0)
    centre = 2 * random.normal(size=shape) + 3
    if np.dtype(dtype).kind == "c":
        centre = centre * np.exp(6j * random.random(shape))
    curvatures, seen = random.uniform(1, 9, shape), set()

    def prox_g(v, step):
        seen.add((v.dtype, v.shape, type(step)))
        return shrink(v, step)

    start = np.zeros(shape, dtype, order="F")
    found = solve(diagonal_quadratic(curvatures, centre), prox_g, start, m=1, L=9, tol=1e-4)
    assert seen == {(np.dtype(dtype), shape, float)}
    assert {(a.dtype, a.shape) for a in (found.x, found.z, found.dual)} == {(start.dtype, shape)}
    assert found.converged and not start.any()
    assert np.linalg.norm(found.z - shrink(centre, 1 / curvatures)) <= found.error_bound
    assert found.dual == pytest.approx(curvatures * (centre - found.z), abs=1e-2)


def test_a_list_of_integers_is_a_start(solve):
    found = solve(diagonal_quadratic(1, np.array([0.5, -1])), nonnegative, [0, 0])
    assert found.z == pytest.approx([0.5, 0], abs=1e-5)


D = np.diff(np.eye(25), axis=0)
SIGNAL = np.repeat([0.0, 2, 1, 4, 0], 5) + 0.3 * np.random.default_rng(0).normal(size=25)
DENOISED = SIGNAL - D.T @ lsq_linear(D.T, SIGNAL, (-1, 1), method="bvls").x


def fit_signal(v, step):
    signal = SIGNAL if v.ndim == 1 else SIGNAL[:, None]
    return np.linalg.solve(step * np.eye(25) + D.T @ D, step * signal + D.T @ v)


@pytest.mark.parametrize(
    "operator",
    [D, D.tolist(), scipy.sparse.csr_matrix(D), aslinearoperator(D), pylops.MatrixMult(D), np.diff],
    ids=["array", "lists", "sparse", "LinearOperator", "PyLops", "function"],
)
def test_operators(solve, operator):
    seen = admm_tune.image_class(np.eye(25), D)
    found = solve(fit_signal, shrink, np.zeros(24), operator=operator, m=seen.m, L=seen.L)
    assert found.converged and found.x == pytest.approx(DENOISED, abs=1e-4)
    assert np.linalg.norm(found.z - D @ DENOISED) <= found.error_bound


def test_a_matrix_acts_on_each_column_or_on_a_flattened_image(solve):
    columns = solve(fit_signal, shrink, np.zeros((24, 2)), operator=D)
    assert columns.x == pytest.approx(np.c_[DENOISED, DENOISED], abs=1e-4)

    def fit_image(v, step):
        return fit_signal(v.ravel(), step).reshape(5, 5)

    image = solve(fit_image, shrink, np.zeros((4, 6)), operator=D)
    assert image.x == pytest.approx(DENOISED.reshape(5, 5), abs=1e-4)


def test_pyproximal(solve):
    b = np.random.default_rng(0).normal(size=(6, 4))
    lasso = solve(pyproximal.L2(b=b.ravel()), pyproximal.L1(0.5), np.zeros(24))
    assert lasso.z == pytest.approx(shrink(b.ravel(), 0.5), abs=1e-5)
    left, values, right = np.linalg.svd(b, full_matrices=False)
    low_rank = solve(pyproximal.L2(b=b), pyproximal.Nuclear(b.shape, 2.0), np.zeros(b.shape))
    assert low_rank.z == pytest.approx(left * shrink(values, 2) @ right, abs=1e-5)


def test_pyproximals_inner_solver_that_stops_early(solve):
    spikes = np.zeros(100)
    spikes[[20, 45, 50, 80]] = 1, -1, 0.7, 0.5
    kernel = np.exp(-(np.arange(-7, 8) ** 2) / 4)
    blur = pylops.signalprocessing.Convolve1D(100, kernel, offset=7, method="direct")
    b = blur @ spikes + 0.01 * np.random.default_rng(0).normal(size=100)
    truth = Lasso(0.02 / 100, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(blur.todense(), b)
    with pytest.warns(RuntimeWarning, match="not exact"):
        found = solve(pyproximal.L2(Op=blur, b=b), pyproximal.L1(0.02), np.zeros(100))
    assert found.inexact and found.converged
    assert found.z == pytest.approx(truth.coef_, abs=1e-4)


@pytest.mark.parametrize("has_slopes", [False, True])
def test_a_warm_start(solve, has_slopes):
    known, nearby = least_squares(kappa=1e3), least_squares(kappa=1e3, size=1.001)
    slopes = known.slopes if has_slopes else {}
    cold = admm_tune.solve(*known.maps, known.zeros, **slopes)
    before = cold.z.copy()
    assert solve(*known.maps, cold, **slopes, tol=1e-5).iterations <= 2
    warm = solve(*nearby.maps, cold, **slopes)
    assert warm.history[0].step == cold.step and warm.iterations < 0.7 * cold.iterations
    assert nearby.relative_error(warm.z) < 1e-4 and np.array_equal(cold.z, before)


def test_the_callback_sees_every_iteration_and_may_stop(solve):
    known, seen = least_squares(), []
    whole = solve(*known.maps, known.zeros, callback=lambda now: seen.append(now) or len(seen))
    assert [now.iterations for now in seen] == [*range(1, whole.iterations + 1)]
    assert [now.status for now in seen[-2:]] == ["running", "converged"]

    stopped = solve(*known.maps, known.zeros, callback=lambda now: known.error(now.z) < 1e-2)
    assert stopped.status == "stopped" and not stopped.converged
    assert np.array_equal(stopped.z, seen[stopped.iterations - 1].z)
    with pytest.raises(ValueError, match="read-only"):
        solve(*known.maps, known.zeros, callback=lambda now: now.z.fill(0))


def test_each_map_is_called_once_an_iteration_and_a_fixed_step_stays(solve):
    known, calls = least_squares(), Counter()

    def counted(v, step):
        calls[step] += 1
        return known.prox_f(v, step)

    found = solve(counted, known.prox_g, known.zeros, step=0.3, adapt=False)
    assert found.converged and calls == {0.3: found.iterations}


def test_maps_may_change_their_argument_and_reuse_their_result(solve):
    def rude(function):
        buffers = {}

        def call(v, *step):
            result = function(v, *step)
            buffer = buffers.setdefault("only", np.empty_like(result))
            buffer[:], v[:] = result, np.nan
            return buffer

        return call

    polite = solve(fit_signal, shrink, np.zeros(24), operator=np.diff)
    found = solve(rude(fit_signal), rude(shrink), np.zeros(24), operator=rude(np.diff))
    assert np.array_equal(found.x, polite.x) and found.iterations == polite.iterations


def test_slopes_with_no_linear_rate_give_no_bound(solve):
    known = least_squares()
    for slopes in ({"m": 0, "L": 200}, {"m": -1e-15, "L": 200}, {"m": 0.5, "L": np.inf}):
        found = solve(*known.maps, known.zeros, **slopes)
        assert found.converged and found.error_bound is None and not found.refuted


def test_maps_in_single_precision_count_as_such(solve):
    known = least_squares(dtype=np.float32)

    def single(v, step):
        return known.prox_f(v.astype(np.float32), step)

    found = solve(single, known.prox_g, known.zeros, **known.slopes, tol=1e-10)
    assert found.status == "stalled" and known.error(found.z) <= found.error_bound


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prox_f": lambda v, step: v * np.nan}, "prox_f returned NaN"),
        ({"prox_g": lambda v, step: v + np.inf}, "prox_g returned NaN or infinity"),
        ({"prox_f": lambda v, step: v[:, None]}, r"prox_f returned the shape \(3, 1\)"),
        ({"prox_g": lambda v, step: 0.0}, r"prox_g returned the shape \(\)"),
        ({"prox_g": lambda v, step: None}, "returned NoneType"),
        ({"prox_g": lambda v, step: v + 1j}, "start must be complex"),
        ({"prox_f": np.eye(3)}, "prox_f must be a function"),
        ({"start": [1, np.nan, 0]}, "start contains NaN"),
        ({"start": []}, "at least one number"),
        ({"start": "zeros"}, "start must be a dense array"),
        ({"prox_g": pyproximal.L1}, "give an instance"),
        ({"operator": np.eye(3), "prox_f": pyproximal.L1().prox}, "write it as a function"),
        ({"adapt": "no"}, "adapt must be True or False"),
        ({"constants": {"period": 2}}, "constants must be a Constants"),
        ({"operator": np.eye(4)}, "the operator has 4 rows"),
        ({"operator": np.ones((3, 5))}, "the operator has 5 columns"),
        ({"operator": np.ones(3)}, "operator must be a matrix"),
        ({"operator": np.diff}, r"the operator returned the shape \(2,\)"),
        ({"operator": np.eye(3), "prox_f": pyproximal.L1()}, "write it as a function"),
        ({"m": 1}, "both m and L"),
        ({"m": 2, "L": 1}, "m <= L"),
        ({"m": np.nan, "L": 1}, "m <= L"),
        ({"step": 0}, "step must be a finite number above 0"),
        ({"step": np.ones(3)}, "step must be a real number"),
        ({"tol": -1}, "tol must be at least 0"),
        ({"max_iterations": 0}, "max_iterations must be at least 1"),
        ({"memory": 2.5}, "memory must be a whole number"),
        ({"memory": 10**9}, "memory must be at most"),
        ({"callback": True}, "callback must be a function"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        admm_tune.solve(**{"prox_f": unchanged, "prox_g": shrink, "start": np.ones(3)} | changes)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("slopes", [{}, {"m": 1e-3, "L": 1e3}], ids=str)
def test_memory(dtype, slopes):
    random = np.random.default_rng(0)
    curvatures = np.geomspace(1e-3, 1e3, 50_000, dtype=dtype)
    prox_f = diagonal_quadratic(curvatures, random.normal(size=50_000).astype(dtype))
    start = np.zeros(50_000, dtype)

    def arrays(**options):
        tracemalloc.start()
        admm_tune.solve(prox_f, nonnegative, start, max_iterations=80, **slopes, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / start.nbytes

    admm_tune.solve(unchanged, unchanged, 0)  # which loads it
    assert arrays() <= 50 and arrays(memory=2) <= 26


def test_the_exported_file_needs_only_numpy_and_gives_the_same_iterates(exported):
    known = least_squares()
    theirs = runpy.run_path(exported)["solve"](*known.maps, known.zeros, **known.slopes)
    assert theirs.history == admm_tune.solve(*known.maps, known.zeros, **known.slopes).history

    tree = ast.parse(exported.read_text(), feature_version=(3, 10))
    defined = [node.name for node in tree.body if hasattr(node, "name")]
    defined += [node.targets[0].id for node in tree.body if isinstance(node, ast.Assign)]
    assert len(defined) == len(set(defined))

    code = (
        "import sys, numpy; before = set(sys.modules); import admm; "
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    command = [sys.executable, "-c", code]
    loaded = subprocess.check_output(command, cwd=exported.parent, text=True).split()
    assert set(loaded) - sys.stdlib_module_names <= {"admm", "numpy"}


def test_only_the_solver_is_exported_without_a_folder():
    assert "give OUT" in refusal("search.export")
    assert "do not apply" in refusal("search.export", "--format", "solver", "--table")


def test_a_users_own_admm_solver_stays_theirs(tmp_path):
    (tmp_path / "admm_solver.py").write_text("MINE = True\n")
    code = (
        "import admm_solver, admm_tune, lasso_bench; "
        "found = admm_tune.solve(lambda v, t: (v + t) / (1 + t), lambda v, t: v, 0); "
        "print(admm_solver.MINE, found.converged, isinstance(found, admm_tune.Solution))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout.split(), done.stderr) == (["True"] * 3, "")

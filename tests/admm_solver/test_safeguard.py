"""The theorems of docs/solve-proof.md, on worst cases and against hostile free steps."""

import math
from fractions import Fraction

import numpy as np
import pytest

from admm_solver import Constants, solve
from admm_solver.free_steps import FreeSteps
from admm_solver.problem import Problem
from admm_solver.safeguard import RateSafeguard, best_step, proven_rate
from admm_solver.solver import Solver
from certifier import certify
from tests.admm_solver.problems import least_squares, shrink, unchanged, worst_case


class Hostile(FreeSteps):
    """Free steps that do their worst, each kind in its own way."""

    def __init__(self, kind, seed):
        super().__init__(Constants(), memory=0, adapt=True)
        self.kind, self.random = kind, np.random.default_rng(seed)

    def begin(self, first):
        super().begin(first)
        self.first = self.last = first

    def record(self, sample, was_free):
        self.last = sample

    def propose(self, latest, wanted_step):
        last, random = self.last, self.random
        y, step = last.z + last.u, self.first.step * 10 ** random.uniform(-4, 4)
        if self.kind == "far":
            return y + 10 ** random.uniform(-3, 6) * random.normal(size=len(y)), step
        if self.kind == "still":
            return y, last.step
        if self.kind == "backwards":
            return last.successor(last.step, -0.5), last.step
        if self.kind == "tiny residual":  # a tiny step makes the primal residual look small
            return last.z.copy(), 1e-9 * self.first.step
        if self.kind == "wild steps":
            return last.successor(step, 2), step
        return np.full_like(y, np.nan), step


KINDS = ["far", "still", "backwards", "tiny residual", "wild steps", "NaN"]


def hostile_solver(kind, seed, maps, start, step, slopes):
    problem = Problem(*maps, None, start)
    return Solver(problem, Hostile(kind, seed), start.copy(), step, slopes=slopes, tol=0)


def merit(sample, step):
    """Return a sample's merit, computed from its definition in docs/solve-proof.md."""
    primal, dual = sample.residual, -sample.residual / sample.step
    return np.linalg.norm(primal - step * dual) + np.linalg.norm(primal + step * dual)


@pytest.mark.parametrize("kappa", [1.5, 7, 100, 1000, 3e4])
@pytest.mark.parametrize("factor", [1, 0.2, 5])
def test_the_rate_is_the_certifiers(kappa, factor):
    step = factor / math.sqrt(kappa)
    certified = certify(kappa, nu1=step, nu2=0, alpha=1.8)
    rate = proven_rate(3, 3 * kappa, step / 3)
    assert certified.lower_bound <= rate + 1e-12
    assert rate == pytest.approx(certified.rho, abs=2e-4)


@pytest.mark.parametrize("factor", [1, 0.1, 10])
def test_the_bound_and_the_safe_step_hold_from_any_point_and_are_tight(factor):
    contractions, shares = [], []
    for seed in range(300):
        random = np.random.default_rng(seed)
        known = worst_case(seed, 10 ** random.uniform(0, 3), n=6)
        problem = Problem(*known.maps, None, known.zeros)
        step = factor * best_step(known.m, known.L)
        exact = solve(*known.maps, known.zeros, tol=1e-13)
        other = step * 10 ** random.uniform(-2, 2) if seed % 3 else step
        sample = problem.iterate(exact.z + other * exact.dual + np.eye(6)[seed % 4], other)
        safeguard = RateSafeguard(sample, step, known.m, known.L)
        after = problem.iterate(*safeguard.safe_step())
        contractions.append(merit(after, step) / merit(sample, step) / safeguard.rate)
        dual_error = step * np.linalg.norm(sample.u / sample.step - exact.dual)
        error = math.hypot(known.error(sample.z), dual_error)
        shares.append(error / safeguard.error_bound(sample))
    assert 0.98 < max(contractions) <= 1 + 1e-9
    assert 0.95 < max(shares) <= 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "kappa"), [(0, 1), (1, 4), (2, 90), (3, 700)])
def test_hostile_steps_keep_the_rate_and_the_bound(kind, seed, kappa):
    known = worst_case(seed, kappa)
    step, rate = best_step(known.m, known.L), 1 - 1.8 / (math.sqrt(kappa) + 1)
    solver = hostile_solver(kind, seed, known.maps, known.zeros, step, (known.m, known.L))
    first = merit(solver.latest, step)
    for k in range(2, math.ceil(math.log(1e-9) / math.log(rate))):
        solver.advance()
        assert merit(solver.best, step) <= 10 * first * rate ** (k - 1) * (1 + 1e-3)
        assert known.error(solver.latest.z) <= solver.history[-1].error_bound
    assert not solver.refuted
    if kind != "wild steps":  # which now and then are good ones
        assert any(entry.safeguarded for entry in solver.history)


@pytest.mark.parametrize("kind", KINDS)
def test_hostile_steps_converge_without_m_and_L(kind, monkeypatch):
    monkeypatch.setattr("admm_solver.safeguard.CONVERGENCE_SLACK", 1.0)  # to get there sooner
    monkeypatch.setattr("admm_solver.safeguard.MAX_RESTARTS", 0)
    centre = np.array([3.0, -1.0, 0.5])
    maps = (lambda v, step: centre + shrink(v - centre, step), lambda v, step: np.clip(v, 0, 1))
    solver = hostile_solver(kind, 0, maps, np.full(3, 7.0), 1.0, None)
    for _ in range(3000):
        solver.advance()
    first, last = solver.history[0], solver.best
    assert last.norm_residual < 1e-2 * first.norm_primal_residual
    assert last.norm_residual / last.step < 1e-2 * first.norm_dual_residual
    assert last.z == pytest.approx([1, 0, 0.5], abs=0.05)


def test_steps_that_always_change_cannot_restart_the_safeguard_for_ever():
    known = least_squares()
    solver = hostile_solver("far", 0, known.maps, known.zeros, 1.0, None)
    for _ in range(3000):
        solver.advance()
    assert not any(entry.safeguarded for entry in solver.history[:100])
    assert len({entry.step for entry in solver.history if entry.safeguarded}) == 1


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"adapt": False, "memory": 0}], ids=str)
@pytest.mark.parametrize(("seed", "kappa"), [(4, 1), (5, 30), (6, 1e3), (7, 1e4)])
def test_the_count_in_the_manual_is_never_exceeded(seed, kappa, options):
    known, seen = worst_case(seed, kappa), []
    found = solve(*known.maps, known.zeros, **known.slopes, callback=seen.append, **options)
    assert found.converged and known.error(found.z) <= found.error_bound
    assert found.error_bound <= 1e-6 * np.linalg.norm(found.z)
    assert all(known.error(each.z) <= each.error_bound for each in seen)
    shrinking = found.error_bound / (10 * found.history[0].error_bound)
    assert found.iterations <= 2 + math.log(shrinking) / math.log(found.rate)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kappa", [3, 100, 1e4])
def test_the_bound_holds_where_rounding_ends_the_run(dtype, kappa):
    for seed in range(10):
        known, seen = least_squares(seed, kappa, dtype=dtype), []
        start = known.zeros.astype(dtype)
        found = solve(*known.maps, start, **known.slopes, tol=0, callback=seen.append)
        assert found.status == "stalled" and found.iterations < 2000
        assert all(known.error(each.z) <= each.error_bound for each in seen)


@pytest.mark.parametrize(("dtype", "tol"), [(np.float32, 1e-4), (np.float64, 1e-12)])
def test_the_bound_allows_for_the_digits_that_a_linear_solve_loses(dtype, tol):
    for seed in range(60):
        random = np.random.default_rng(seed)
        axes = np.linalg.qr(random.normal(size=(2, 2)))[0]
        P = axes * [1, 10 ** random.uniform(2, 5)] @ axes.T
        P = ((P + P.T) / 2).astype(dtype)
        q = (P @ random.normal(size=2)).astype(dtype)
        a, b, _, c, r, s = (Fraction(float(entry)) for entry in [*P.ravel(), *q])
        solution = [
            float((c * r - b * s) / (a * c - b * b)),
            float((a * s - b * r) / (a * c - b * b)),
        ]
        m, L = np.linalg.eigvalsh(P.astype(float)) * [0.999, 1.001]

        def prox_f(v, step, P=P, q=q):
            return np.linalg.solve(np.eye(2, dtype=dtype) + step * P, v + step * q)

        found = solve(prox_f, unchanged, np.zeros(2, dtype), m=m, L=L, tol=tol)
        assert np.linalg.norm(found.z - np.array(solution)) <= found.error_bound


def test_a_fixed_step_has_its_own_rate():
    known = least_squares()
    found = solve(*known.maps, known.zeros, **known.slopes, step=1.0, adapt=False)
    assert found.rate == pytest.approx(1 - 1.8 / (1 + known.L))
    assert {entry.step for entry in found.history} == {1.0}
    assert found.converged and known.error(found.z) <= found.error_bound

"""What is proven of tuned settings."""

from dataclasses import replace

import numpy as np
import pytest

from certifier import verify
from search.tuning import Qp
from search.tuning.qp.certificate import prove
from search.tuning.qp.settings import Kind, OsqpSettings, SolverConfig, Termination
from tests.search.tuning.qp.running import family_of


def test_a_linear_rate_bounds_the_iteration_that_it_names():
    random = np.random.default_rng(0)
    root, A, q = random.normal(size=(9, 6)), random.normal(size=(3, 6)), 9 * random.normal(size=6)
    P, low, high = root.T @ root, np.array([1, -1, -np.inf]), np.array([1, 1, 0])
    qp = Qp.of({"P": P, "q": q, "A": A, "l": low, "u": high})
    setting = OsqpSettings({"rho": 0.5, "alpha": 1.5, "adaptive_rho": False}, np.array([3.0, 1, 2]))
    proof = prove(family_of([qp]), SolverConfig(setting, Termination(1e-5), Kind.ROW_SCALE), 1e-5)
    assert verify(proof.rate).guarantee == "linear" and proof.iteration.endswith("σ = 0")
    assert "norm of (√R z, y/√R)" in proof.sentences[1] and "does not run it" in proof.sentences[1]

    R = 0.5 * setting.row_scale**2
    slopes = 1 / np.linalg.eigvalsh(np.sqrt(np.outer(R, R)) * (A @ np.linalg.solve(P, A.T)))
    assert proof.rate.rho == pytest.approx(0.25 + 0.75 * max(abs(1 - slopes) / (1 + slopes)), 1e-3)
    z, y, states = np.zeros(3), np.zeros(3), []
    for _ in range(3 * proof.rate.iterations):
        states.append(np.r_[np.sqrt(R) * z, y / np.sqrt(R)])
        w = 1.5 * A @ np.linalg.solve(P + A.T * R @ A, A.T @ (R * z - y) - q) - 0.5 * z
        z = np.clip(w + y / R, low, high)
        y = y + R * (w - z)
    errors = np.linalg.norm(np.array(states) - states[-1], axis=1)
    assert errors[proof.rate.iterations] <= 1e-5 * errors[0]

    for rank, iteration in [(5, "equalities held exactly"), (4, "OSQP's iteration")]:
        flat = replace(qp, P=Qp.of({**vars(qp), "P": root[:rank].T @ root[:rank]}).P, q=0 * q)
        assert (
            iteration
            in prove(
                family_of([flat]), SolverConfig(setting, Termination(1e-5), Kind.ROW_SCALE), 1e-5
            ).iteration
        )

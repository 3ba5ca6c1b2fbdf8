"""Generated families of quadratic programs. In the last three, P and A vary too."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.solution import NoSolution, solve_accurately

Draw = Callable[[], dict[str, Any]]  # the arrays of one more instance
Random = np.random.Generator


def _springs(masses: int) -> tuple[np.ndarray, np.ndarray]:
    """A chain of unit masses and springs, with a force on every other mass, sampled at 0.5 s."""
    stiffness = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    forces = np.eye(masses)[:, ::2]
    n = 2 * masses
    flow = np.zeros((n + forces.shape[1],) * 2)
    flow[:masses, masses:n] = np.eye(masses)
    flow[masses:n, :masses], flow[masses:n, n:] = stiffness, forces
    step = scipy.linalg.expm(0.5 * flow)
    return step[:n, :n], step[:n, n:]


def sparse_control(random: Random, masses: int = 6, horizon: int = 11) -> Draw:
    """Predictive control with the states as variables and the dynamics as equalities."""
    F, G = _springs(masses)
    n, p = G.shape
    weights = np.r_[np.tile(np.repeat([1, 0.1], masses), horizon), np.full(p * horizon, 0.1)]
    states = sp.identity(n * horizon) - sp.kron(sp.eye(horizon, k=-1), F)
    dynamics = sp.hstack([states, -sp.kron(sp.identity(horizon), G)])
    A = sp.vstack([dynamics, sp.identity(len(weights))])
    box = np.r_[np.full(n * horizon, 2.0), np.full(p * horizon, 0.5)]

    def draw() -> dict[str, Any]:
        b = np.r_[F @ random.uniform(-1, 1, n), np.zeros(n * (horizon - 1))]
        return {
            "P": sp.diags(weights),
            "q": 0 * weights,
            "A": A,
            "l": np.r_[b, -box],
            "u": np.r_[b, box],
        }

    return draw


def condensed_control(random: Random, masses: int = 6, horizon: int = 20) -> Draw:
    """The same plant with the states eliminated: dense, and with more rows than variables."""
    F, G = _springs(masses)
    n, p = G.shape
    powers = [np.linalg.matrix_power(F, k) for k in range(horizon + 1)]
    forced = sum(np.kron(np.eye(horizon, k=-k), powers[k] @ G) for k in range(horizon))
    weighted = forced.T * np.tile(np.repeat([1, 0.1], masses), horizon)
    P, A = weighted @ forced + 0.1 * np.eye(p * horizon), np.vstack([forced, np.eye(p * horizon)])
    box = np.r_[np.full(n * horizon, 2.0), np.full(p * horizon, 0.5)]

    def draw() -> dict[str, Any]:
        free = np.vstack(powers[1:]) @ random.uniform(-1, 1, n)
        shift = np.r_[free, np.zeros(p * horizon)]
        return {"P": P, "q": weighted @ free, "A": A, "l": -box - shift, "u": box - shift}

    return draw


def portfolio(random: Random, assets: int = 200, factors: int = 10) -> Draw:
    """A long-only portfolio under a factor model, with new expected returns and risk aversion."""
    loadings = random.normal(size=(factors, assets)) * (random.random((factors, assets)) < 0.5)
    P = sp.diags(2 * np.r_[random.random(assets) * factors**0.5, np.ones(factors)])
    A = sp.bmat(
        [[loadings, -np.eye(factors)], [np.ones((1, assets)), None], [sp.identity(assets), None]]
    )
    low = np.r_[np.zeros(factors), 1, np.zeros(assets)]
    high, usual = np.r_[np.zeros(factors), 1, np.ones(assets)], random.normal(size=assets)

    def draw() -> dict[str, Any]:
        returns = (usual + 0.5 * random.normal(size=assets)) * 2 ** random.uniform(-1, 1)
        return {"P": P, "q": np.r_[-returns, np.zeros(factors)], "A": A, "l": low, "u": high}

    return draw


def svm(random: Random, samples: int = 150, features: int = 15) -> Draw:
    """A soft-margin classifier, with a new cost of errors and new weights for the samples."""
    labels = np.resize([1.0, -1.0], samples)
    X = random.normal(size=(samples, features)) / features**0.5 + labels[:, None] / features
    P = sp.diags(np.r_[np.full(features, 2.0), np.zeros(samples)])
    G = sp.bmat([[-labels[:, None] * X, -sp.identity(samples)], [None, -sp.identity(samples)]])
    h = np.r_[-np.ones(samples), np.zeros(samples)]

    def draw() -> dict[str, Any]:
        costs = 10 ** random.uniform(-0.5, 0.5) * random.uniform(0.5, 1.5, samples)
        return {"P": P, "q": np.r_[np.zeros(features), costs], "G": G, "h": h}

    return draw


def huber(random: Random, samples: int = 100, features: int = 10) -> Draw:
    """Robust regression on one design, with new measurements of which a twentieth are outliers."""
    X, unit = random.normal(size=(samples, features)), sp.identity(samples)
    P = sp.diags(np.r_[np.zeros(features), np.full(samples, 2.0), np.zeros(2 * samples)])
    q = np.r_[np.zeros(features + samples), np.full(2 * samples, 2.0)]
    A = sp.bmat([[X, -unit, -unit, unit], [None, None, unit, None], [None, None, None, unit]])

    def draw() -> dict[str, Any]:
        outliers = random.uniform(0, 10, samples) * (random.random(samples) < 0.05)
        b = X @ random.normal(size=features) / features**0.5 + random.normal(0, 0.5, samples)
        low = np.r_[b + outliers, np.zeros(2 * samples)]
        high = np.r_[b + outliers, np.full(2 * samples, np.inf)]
        return {"P": P, "q": q, "A": A, "l": low, "u": high}

    return draw


def transport(random: Random, sources: int = 8, sinks: int = 12) -> Draw:
    """A linear program: the cheapest shipments, with new prices and demands."""
    G = sp.kron(sp.identity(sources), np.ones((1, sinks)))
    A = sp.kron(np.ones((1, sources)), sp.identity(sinks))
    prices, supply = random.uniform(1, 10, sources * sinks), np.full(sources, 12 * sinks / sources)

    def draw() -> dict[str, Any]:
        q, demand = prices * random.uniform(0.8, 1.2, len(prices)), random.uniform(5, 15, sinks)
        return {"P": None, "q": q, "G": G, "h": supply, "A": A, "b": demand, "lb": 0 * prices}

    return draw


def badly_scaled(random: Random, n: int = 40, rows: int = 80) -> Draw:
    """A random program whose variables and rows each have units between 0.01 and 100."""
    units, row_units = (10 ** random.uniform(-2, 2, size) for size in (n, rows))
    root, A = random.normal(size=(n, n)) * units, random.normal(size=(rows, n)) * units
    P, A = root.T @ root / n + np.diag(0.01 * units**2), row_units[:, None] * A

    def draw() -> dict[str, Any]:
        q, h = units * random.normal(size=n), row_units * random.uniform(0.5, 3, rows)
        return {"P": P, "q": q, "G": A, "h": h}

    return draw


def foot_forces(random: Random, mass: float = 25.0, friction: float = 0.5) -> Draw:
    """The forces on a quadruped's feet, in newtons, for a wanted acceleration of its body."""
    corners = np.array([[x, y, -0.35] for x in (0.3, -0.3) for y in (0.15, -0.15)])
    weights = np.array([1, 1, 5, 40, 40, 10])
    pyramid = np.array([[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]]) * [1, 1, friction]

    def draw() -> dict[str, Any]:
        feet = corners + random.normal(0, 0.04, (4, 3))
        wrench = np.hstack([np.vstack([np.eye(3), np.cross(np.eye(3), foot)]) for foot in feet])
        wanted = np.r_[mass * random.normal([0, 0, 9.81], 2), random.normal(0, 8, 3)]
        slope = scipy.linalg.expm(np.cross(np.eye(3), random.normal(0, 0.1, 3)))
        is_standing = random.random(4) < 0.8
        A = scipy.linalg.block_diag(*[np.vstack([pyramid, [0, 0, 1]]) @ slope] * 4)
        return {
            "P": wrench.T * weights @ wrench + 0.01 * np.eye(12),
            "q": -wrench.T @ (weights * wanted),
            "A": A,
            "l": np.tile([-np.inf] * 4 + [0], 4),
            "u": np.concatenate([[0, 0, 0, 0, 300 * each] for each in is_standing]),
        }

    return draw


def safety_filter(random: Random, obstacles: int = 4, slack_weight: float = 1e3) -> Draw:
    """The velocity nearest to a wanted one that keeps clear of obstacles, with costly slacks."""
    n = 2 + obstacles
    P = np.diag(np.r_[1, 1, np.full(obstacles, slack_weight)])

    def draw() -> dict[str, Any]:
        angles = random.uniform(0, 2 * np.pi, obstacles)
        distances = random.uniform(0.45, 3, obstacles)
        away = -distances[:, None] * np.c_[np.cos(angles), np.sin(angles)]
        A = np.vstack([np.hstack([2 * away, np.eye(obstacles)]), np.eye(n)])
        low = np.r_[-(distances**2 - 0.25), -1, -1, np.zeros(obstacles)]
        high = np.r_[np.full(obstacles, np.inf), 1, 1, np.full(obstacles, np.inf)]
        q = np.r_[-random.normal(0, 1.2, 2), np.zeros(obstacles)]
        return {"P": P, "q": q, "A": A, "l": low, "u": high}

    return draw


def inverse_kinematics(random: Random, joints: int = 7) -> Draw:
    """The joint speeds of a planar arm that follow a wanted motion, with its elbow off a wall."""
    lengths = np.linspace(0.4, 0.1, joints)

    def jacobian(angles: np.ndarray, links: int) -> np.ndarray:
        headings = np.cumsum(angles)
        parts = (
            lengths * np.array([-np.sin(headings), np.cos(headings)]) * (np.arange(joints) < links)
        )
        return np.cumsum(parts[:, ::-1], axis=1)[:, ::-1]

    def draw() -> dict[str, Any]:
        angles = random.uniform(-1.4, 1.4, joints)
        hand = np.vstack([jacobian(angles, joints), np.full(joints, 0.3)])
        wanted = random.normal(0, 1, 3)
        return {
            "P": hand.T @ hand + 1e-3 * np.eye(joints),
            "q": -hand.T @ wanted,
            "A": np.vstack([np.eye(joints), jacobian(angles, joints // 2)]),
            "l": np.r_[np.maximum(-1, 4 * (-1.5 - angles)), -np.inf, -np.inf],
            "u": np.r_[np.minimum(1, 4 * (1.5 - angles)), random.uniform(0.02, 0.5, 2)],
        }

    return draw


FAMILIES = {
    family.__name__: family
    for family in (
        sparse_control,
        condensed_control,
        portfolio,
        svm,
        huber,
        transport,
        badly_scaled,
        foot_forces,
        safety_filter,
        inverse_kinematics,
    )
}


def generate(name: str, count: int, seed: int = 0, **sizes: int) -> list[Qp]:
    """So many instances that have a solution."""
    draw, instances = FAMILIES[name](np.random.default_rng(seed), **sizes), []
    while len(instances) < count:
        try:
            instances.append(solve_accurately(Qp.of(draw(), f"{name}-{len(instances)}")).qp)
        except NoSolution:
            continue
    return instances

"""A small controller for a double integrator, with the states eliminated."""

import numpy as np

HORIZON = 6
F, G = np.array([[1, 0.3], [0, 1]]), np.array([[0.045], [0.3]])
_POWERS = [np.linalg.matrix_power(F, k) for k in range(HORIZON + 1)]
_FREE = np.vstack(_POWERS[1:])
_FORCED = sum(np.kron(np.eye(HORIZON, k=-k), _POWERS[k] @ G) for k in range(HORIZON))
P = _FORCED.T @ _FORCED + 0.1 * np.eye(HORIZON)
A = np.vstack([np.eye(HORIZON), _FORCED[1::2]])  # the inputs, and the speeds


def at(state):
    free = _FREE @ state
    shift, box = np.r_[np.zeros(HORIZON), free[1::2]], np.repeat([1, 3], HORIZON)
    return {"P": P, "q": _FORCED.T @ free, "A": A, "l": -box - shift, "u": box - shift}


def draw(random):
    return at(random.uniform(-2, 2, 2))


def drawn(count, seed):
    random = np.random.default_rng(seed)
    return [draw(random) for _ in range(count)]


def infeasible(step):
    """The step with a last speed that no input reaches."""
    return step | {"l": np.r_[step["l"][:-1], 50], "u": np.r_[step["u"][:-1], 60]}


def crossed(step):
    """The step with l > u in row 3."""
    return step | {"l": np.r_[step["l"][:3], 2, step["l"][4:]]}


def stacked(steps):
    return {"P": P, "A": A, **{key: np.array([each[key] for each in steps]) for key in "qlu"}}


def log(steps, push, seed=0):
    """Stacked arrays of a loop that is pushed now and then."""
    random, state, instances = np.random.default_rng(seed), np.zeros(2), []
    for step in range(steps):
        state = (
            state + random.normal(0, 0.01, 2) + (step % 20 == 7) * random.uniform(-push, push, 2)
        )
        instances.append(at(state))
        first_input = -np.linalg.solve(P, instances[-1]["q"])[:1].clip(-1, 1)
        state = F @ state + G @ first_input
    return stacked(instances)

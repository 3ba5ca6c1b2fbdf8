"""The algorithms as their papers state them, and problems to run them on.

They use no Lur'e matrices, and so are an independent check of the certifier.
"""

import math

import numpy as np


class Separable:
    """Σ h_i((Q x)_i), where each h_i' is piecewise linear and passes through the origin."""

    def __init__(self, rng, dimension, m, L):
        self.axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
        self.graphs = []
        for _ in range(dimension):
            halves = []
            for _ in range(2):
                lengths = np.append(10 ** rng.uniform(-7, 1, size=24), 1e9)
                lengths.sort()
                slopes = rng.choice([m, L], size=len(lengths))
                steep = np.isinf(slopes)
                dx = np.where(steep, 0, lengths)
                dy = lengths * np.where(steep, 1, slopes)
                halves.append(np.cumsum([dx, dy], axis=1))
            self.graphs.append(np.hstack([-halves[0][:, ::-1], [[0], [0]], halves[1]]))

    def _apply(self, x, curve):
        along = zip(self.axes @ x, self.graphs, strict=True)
        return self.axes.T @ [np.interp(at, *curve(*graph)) for at, graph in along]

    def grad(self, x):
        return self._apply(x, lambda v, w: (v, w))

    def prox(self, x, step):
        return self._apply(x, lambda v, w: (v + step * w, v))


class WitnessFunction:
    def __init__(self, quadratic):
        self.curvatures = np.array(quadratic.curvatures)
        c, s = math.cos(quadratic.angle), math.sin(quadratic.angle)
        self.axes = np.array([[c, s], [-s, c]]) if len(self.curvatures) == 2 else np.eye(1)

    def grad(self, x):
        return self.axes.T @ (self.curvatures * (self.axes @ x))

    def prox(self, x, step):
        return self.axes.T @ (self.axes @ x / (1 + step * self.curvatures))


def a_admm(s, f, g, nu1, nu2, alpha):
    z_hat = s["z"] + nu2 * (s["z"] - s["z_prev"])
    u_hat = s["u"] + nu2 * (s["u"] - s["u_prev"])
    x = f.prox(z_hat - u_hat, nu1)
    y = alpha * x + (1 - alpha) * z_hat + u_hat
    z = g.prox(y, nu1)
    return {"y": y, "z": z, "u": y - z, "z_prev": s["z"], "u_prev": s["u"]}


def douglas_rachford(s, f, g, step, alpha):
    x = f.prox(s["y"], step)
    return {"y": s["y"] + alpha * (g.prox(2 * x - s["y"], step) - x)}


def momentum_gradient(s, f, step, momentum=0.0, lookahead=0.0):
    change = s["x"] - s["x_prev"]
    x = s["x"] + momentum * change - step * f.grad(s["x"] + lookahead * change)
    return {"x": x, "x_prev": s["x"]}


def nesterov(s, f, step, momentum):
    y = s["x"] + momentum * (s["x"] - s["x_prev"])
    return {"x": y - step * f.grad(y), "x_prev": s["x"]}


def fista(s, f, g, step, momentum=0.0):
    y = s["x"] + momentum * (s["x"] - s["x_prev"])
    return {"x": g.prox(y - step * f.grad(y), step), "x_prev": s["x"]}


def davis_yin(s, f, g, h, step, alpha):
    x = f.prox(s["y"], step)
    return {"y": s["y"] + alpha * (g.prox(2 * x - s["y"] - step * h.grad(x), step) - x)}


def chambolle_pock(s, f, g, K, tau, sigma, theta):
    x = f.prox(s["x"] - tau * K.T @ s["y"], tau)
    ahead = s["y"] + sigma * K @ (x + theta * (x - s["x"]))
    return {"x": x, "y": ahead - sigma * g.prox(ahead / sigma, 1 / sigma)}  # Moreau's identity


def linearized_admm(s, f, g, K, step, nu1):
    x = f.prox(s["x"] - step / nu1 * K.T @ (K @ s["x"] - s["z"] + s["u"]), step)
    z = g.prox(K @ x + s["u"], nu1)
    return {"x": x, "z": z, "u": s["u"] + K @ x - z, "u_prev": s["u"]}


STEPS = {
    "a-admm": a_admm,
    "douglas-rachford": douglas_rachford,
    "gradient-descent": momentum_gradient,
    "heavy-ball": momentum_gradient,
    "momentum-gradient": momentum_gradient,
    "triple-momentum": momentum_gradient,
    "nesterov": nesterov,
    "proximal-gradient": fista,
    "fista": fista,
    "davis-yin": davis_yin,
    "chambolle-pock": chambolle_pock,
    "linearized-admm": linearized_admm,
}


def random_state(rng, dimension):
    names = ("x", "x_prev", "y", "z", "u", "z_prev", "u_prev")
    return {name: rng.normal(size=dimension) for name in names}


def random_parameters(rng, algorithm, kappa):
    step, momentum = rng.uniform(0.2, 1.6) / kappa, rng.uniform(0, 0.7)
    prox_step, alpha = 10 ** rng.uniform(-0.8, 0.8) / kappa**0.5, rng.uniform(0.4, 2.1)
    three = {"step": step, "momentum": momentum, "lookahead": rng.uniform(0, momentum)}
    return {
        "a-admm": {"nu1": prox_step, "nu2": momentum, "alpha": alpha},
        "douglas-rachford": {"step": prox_step, "alpha": alpha},
        "davis-yin": {"step": min(prox_step, 1), "alpha": alpha / 1.5},
        "chambolle-pock": {"tau": prox_step, "sigma": step * kappa / 2 / prox_step, "theta": 1},
        "linearized-admm": {"step": prox_step, "nu1": 2 * prox_step / (step * kappa)},
        "gradient-descent": {"step": step},
        "proximal-gradient": {"step": step},
        "momentum-gradient": three,
        "triple-momentum": three,
    }.get(algorithm, {"step": step, "momentum": momentum})


def random_problem(rng, classes, dimension, rows=None):
    """Return random functions of the given classes, by name.

    An operator K has `rows` rows, and its singular values include both ends of their range.
    """
    rows = rows or dimension
    problem = {
        name: Separable(rng, rows if name == "g" else dimension, float(m), float(L))
        for name, (m, L) in classes.items()
        if name != "K"
    }
    if "K" in classes:
        low, high = map(float, classes["K"])
        left, _, right = np.linalg.svd(rng.normal(size=(rows, dimension)), full_matrices=False)
        values = [high, low, *rng.uniform(low, high, dimension)][: len(right)]
        problem["K"] = left * values @ right
    return problem


def witness_problem(witness):
    problem = {name: WitnessFunction(each) for name, each in witness.functions.items()}
    if "K" in problem:
        K = problem["K"]
        problem["K"] = K.axes.T * K.curvatures @ K.axes
    return problem


def trajectory(algorithm, parameters, problem, rng, names, steps):
    """Return the named states at each step of a run from a random start.

    Each state `x_prev` starts equal to `x`.
    """
    dimension = len(problem["f"].axes)
    state = random_state(rng, dimension)
    if "K" in problem:
        dual = rng.normal(size=len(problem["K"])) * 10 ** rng.uniform(-1, 1)
        state |= {"y": dual, "u": dual, "z": problem["K"] @ state["x"]}
    state |= {f"{name}_prev": state[name] for name in "xzu"}
    visited = []
    for _ in range(steps + 1):
        visited.append(np.concatenate([state[name] for name in names]))
        state = STEPS[algorithm](state, **problem, **parameters)
    return np.array(visited)


def observed_rate(algorithm, parameters, witness, rng, steps=1200):
    """Run an algorithm on a witness, and return the mean factor by which its state changes."""
    problem = witness_problem(witness)
    state, growth = random_state(rng, len(problem["f"].curvatures)), []
    for _ in range(steps):
        state = STEPS[algorithm](state, **problem, **parameters)
        size = np.linalg.norm(list(state.values()))
        state = {name: value / size for name, value in state.items()}
        growth.append(math.log(size))
    return math.exp(np.mean(growth[steps // 4 :]))

"""Seeded random points over all classes and algorithms: is any certificate below its witness?

`certify` searches upward from the witness, so its own answers could hardly be. Each point
therefore also asks the solver for a proof of something that the witness refutes, and hands
whatever comes back to the exact check. This is a count, not a timing.
"""

import argparse
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from certifier import Algorithm, LureSystem, certify, get_algorithm, lower_bound, preset
from certifier.finding.bound_program import BoundProgram
from certifier.finding.margin import MarginProgram, Units
from certifier.finding.solvers import get_solver
from certifier.finding.sublinear import find_sublinear
from certifier.kernel.bounds import bound_flaw
from certifier.kernel.exact import flaw
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import Plant

# How often each algorithm is drawn, and the functions that it needs to be smooth.
ALGORITHMS = {
    "a-admm": (60, ""),
    "douglas-rachford": (18, ""),
    "davis-yin": (4, "h"),
    "chambolle-pock": (1, ""),
    "linearized-admm": (1, ""),
    "fista": (3, "f"),
    "proximal-gradient": (3, "f"),
    "gradient-descent": (2, "f"),
    "heavy-ball": (2, "f"),
    "nesterov": (2, "f"),
    "momentum-gradient": (2, "f"),
    "triple-momentum": (2, "f"),
}
_ROUNDING = 1e-7  # of a witness's rate, where it is a double eigenvalue


@dataclass(frozen=True)
class Point:
    algorithm: str
    slopes: dict[str, tuple[float, float]]
    parameters: dict[str, float]

    @property
    def on_class(self) -> Algorithm:
        return get_algorithm(self.algorithm).on_slopes(self.slopes)


def random_point(rng: np.random.Generator, name: str | None = None) -> Point:
    """Each function is strongly convex or not and smooth or not, in units from 0.01 to 100."""
    weights = np.array([weight for weight, _ in ALGORITHMS.values()])
    name = name or str(rng.choice(list(ALGORITHMS), p=weights / weights.sum()))
    algorithm, unit = get_algorithm(name), 10 ** rng.uniform(-2, 2)
    slopes = {}
    for function in algorithm.system(2, *[1] * len(algorithm.parameters)).functions:
        m = unit * 10 ** rng.uniform(-0.5, 0.5)
        L = m * 10 ** rng.uniform(0, 3) if rng.random() < 0.97 else m
        if function == "K":
            norm = 10 ** rng.uniform(-1, 1)
            slopes["K"] = (norm * rng.choice([0, 1, rng.random(), rng.random()]), norm)
        else:
            is_smooth = function in ALGORITHMS[name][1] or rng.random() < 0.5
            slopes[function] = (m if rng.random() < 0.5 else 0.0, L if is_smooth else math.inf)
    tuned = "triple-momentum" if name == "momentum-gradient" else name
    values = preset("admm" if name == "a-admm" else "standard", None, tuned, **slopes)
    for key in values:
        if key in ("nu2", "momentum", "lookahead"):
            values[key] = rng.choice([0, rng.uniform(0, 0.4), rng.uniform(0, 0.9)])
        elif key == "alpha":
            values[key] = rng.uniform(0.3, 2.1)
        elif key == "theta":
            values[key] = rng.choice([1, rng.uniform(0.5, 1.2)])
        else:
            spread = 1 if name in ("a-admm", "douglas-rachford") else 0.3
            values[key] *= 10 ** rng.uniform(-spread, spread / 2)
    return Point(name, slopes, {key: float(value) for key, value in values.items()})


def outcome(point: Point) -> str:
    """The guarantee or else the status; `BELOW` if a proof contradicts the witness."""
    algorithm, values = point.on_class, point.parameters
    result = certify(algorithm=algorithm, parameters=values, order=1, tol=1e-2)
    bound = result.lower_bound
    if result.guarantee == "sublinear":  # which reports its bound as exactly 1
        bound = lower_bound(None, values, algorithm) - _ROUNDING
    system = algorithm.exact_system(result.kappa, values)
    if (result.rho or math.inf) < bound or _proves(system, bound * (1 - 100 * _ROUNDING)):
        return "BELOW"
    if bound > 1 + _ROUNDING and find_sublinear(system, range(1, 2), get_solver("clarabel"))[0]:
        return "BELOW"
    return result.guarantee or result.status


def _proves(system: LureSystem, rho: float) -> bool:
    solver = get_solver("clarabel")
    if system.linear:
        operator = BoundProgram(system, 1)
        probe = operator.probe(rho, solver)
        bound = operator.completed(probe, solver) if len(probe.x) else None
        return bound is not None and bound_flaw(system, bound) is None
    plant = Plant.of(system)
    program = MarginProgram(plant, lifted(1), Units.of(plant))
    probe = program.probe(rho, solver, whole=True)
    return len(probe.x) > 0 and flaw(plant, program.test, program.proof(probe)) is None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="each point has a seed of its own")
    arguments = parser.parse_args()
    counts = Counter({"BELOW": 0})
    for done, seed in enumerate(range(arguments.first, arguments.first + arguments.points), 1):
        point = random_point(np.random.default_rng(seed))
        counts[found := outcome(point)] += 1
        if found == "BELOW":
            print(f"seed {seed}: {point}", flush=True)
        if done % 1000 == 0 or done == arguments.points:
            print(
                f"{done} points:", ", ".join(f"{n} {key}" for key, n in counts.items()), flush=True
            )
    raise SystemExit(counts["BELOW"] > 0)


if __name__ == "__main__":
    main()

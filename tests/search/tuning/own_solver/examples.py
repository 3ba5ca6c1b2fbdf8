"""A cost function, a mapping and a class of functions that the tests of `tune_solver` share."""

import math
from functools import partial

import search.tuning

CONVEX = (0, math.inf)
PLAIN = {"nu1": "step", "nu2": 0, "alpha": 1}
tune_solver = partial(search.tuning.tune_solver, workers=0)


def bowl():
    """Return a cost function. It is nested, so that the workers need not import this module."""

    def cost(instance, step=1.0, inner=1, kind="slow"):
        instance[0] += 1  # which no other run may see
        return instance[0] + math.log10(step / 30) ** 2 + abs(inner - 7) + 5 * (kind == "slow")

    return cost

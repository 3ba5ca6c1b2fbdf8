"""Seeded random condition numbers and parameters for the built-in algorithms."""

import numpy as np

from certifier.algorithms import ALGORITHM_NAMES
from tests.certifier import iterations

WITHOUT_OPERATOR = [n for n in ALGORITHM_NAMES if n not in ("chambolle-pock", "linearized-admm")]


def random_cases(algorithm, count, seed):
    """Yield `count` triples of the random generator, a κ and the algorithm's parameters."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        kappa = 10 ** rng.uniform(0, 2.5)
        yield rng, kappa, iterations.random_parameters(rng, algorithm, kappa)

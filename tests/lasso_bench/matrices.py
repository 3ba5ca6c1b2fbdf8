"""A random matrix of full column rank, from which tests derive others."""

import numpy as np

BASE = np.random.default_rng(0).normal(size=(30, 3))

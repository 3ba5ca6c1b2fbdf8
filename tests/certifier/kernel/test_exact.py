"""The exact tests of definiteness, and of the conditions on a proof's multipliers."""

from fractions import Fraction

import numpy as np
import sympy

from certifier.algorithms import BUILT_IN
from certifier.kernel.exact import Proof, flaw, is_positive_definite, is_positive_semidefinite
from certifier.kernel.lure import Plant
from certifier.kernel.ozf import zames_falb


def test_multipliers_that_only_the_papers_conditions_allow_are_refused():
    plant = Plant.of(BUILT_IN["gradient-descent"].exact_system(10, {"step": 0.1}))
    P = np.eye(2).tolist()
    assert "linear conditions" in flaw(plant, zames_falb(1), Proof(0.9, P, [[2.045, 1.0, 1.0]]))
    assert "linear conditions" not in flaw(plant, zames_falb(1), Proof(0.9, P, [[2.24, 1.0, 1.0]]))


def test_definiteness_against_sympy():
    rng = np.random.default_rng(9)
    verdicts = []
    for _ in range(60):
        n = int(rng.integers(1, 6))
        root = rng.integers(-9, 10, size=(n, n)).astype(object)
        scales = np.array([3 ** int(power) for power in rng.integers(0, 400, size=n)], dtype=object)
        matrix = root @ root.T - int(rng.integers(0, 12)) * np.eye(n, dtype=object)
        verdicts.append(is_positive_definite(matrix * np.outer(scales, scales)))
        assert verdicts[-1] == sympy.Matrix(matrix).is_positive_definite
    assert 10 < sum(verdicts) < 50


def test_definiteness_beyond_floating_point():
    def nearly_singular(gap):
        big = Fraction(gap).denominator
        return np.array([[big, big], [big, big + Fraction(gap).numerator]], dtype=object)

    assert is_positive_definite(nearly_singular(Fraction(1, 10**20)))
    assert not is_positive_definite(nearly_singular(0))
    assert not is_positive_definite(nearly_singular(Fraction(-1, 10**200)))


def test_hints_cannot_hide_a_negative_direction():
    def semidefinite(matrix, *hints):
        return is_positive_semidefinite(*(np.array(M, dtype=object) for M in (matrix, hints)))

    assert semidefinite([[1, -1], [-1, 1]], [1, 1], [2, 2], [0, 0], [1, 0])
    assert not semidefinite([[0, 1], [1, 5]], [1, 0])  # the form is 0 there, but not least
    assert not semidefinite([[1, -1, 0], [-1, 1, 0], [0, 0, -1]], [1, 1, 0], [2, 2, 0], [0, 0, 1])

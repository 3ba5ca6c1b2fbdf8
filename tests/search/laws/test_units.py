from dataclasses import replace

import numpy as np
import pytest

from certifier.algorithms import BUILT_IN
from search.laws.units import find_units
from tests.certifier import iterations


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_declared_units_are_right_and_would_be_inferred(name):
    algorithm = BUILT_IN[name]
    points = [(9.0, iterations.random_parameters(np.random.default_rng(0), algorithm.base_name, 9))]
    plain = replace(algorithm, parameters=[replace(p, m_power=0) for p in algorithm.parameters])
    for units in (find_units(algorithm, points), find_units(plain, points)):
        assert units.parameters == {p.name: p.m_power for p in algorithm.parameters}
        assert units.states == (
            {"y": 1, "K^T": 1} if algorithm.base_name == "chambolle-pock" else {}
        )

"""Differential evolution on the unit cube."""

import numpy as np
import pytest

from search.rates.differential_evolution import minimize


@pytest.mark.parametrize("least", [[0.3], [0.9, 0.0], [0.2, 0.5, 0.7]])
def test_evolution_finds_a_kink_inside_the_cube_or_on_its_edge(least):
    def distances(points, to_beat):
        assert ((points >= 0) & (points <= 1)).all()
        return abs(points - least).max(axis=1)

    found = minimize(distances, len(least), np.random.default_rng(0))
    assert found == pytest.approx(least, abs=1e-4)

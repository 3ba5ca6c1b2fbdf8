import math

import pytest

from search.laws.evidence import FittedPoint
from search.laws.finding.symmetry import break_symmetry
from search.laws.tasks import serial_map
from search.space import Fixed


@pytest.mark.slow
def test_mirrored_optima_end_on_one_side(admm_family, best_points):
    family = admm_family("a", Fixed(1))
    points = []
    for side, best in zip([1, -1, 1], best_points(family, [20, 50, 100]), strict=True):
        kappa = best.problem.kappa
        size = math.exp(side * abs(math.log(best.parameters["nu1"] * kappa**0.5)))
        parameters = {**best.parameters, "nu1": size / kappa**0.5}
        points.append(FittedPoint(kappa, {}, parameters, best.rho, False))
    resolved = break_symmetry(family, points, serial_map)
    assert [point.mirrored for point in resolved] == [True, False, True]
    assert all(point.parameters["nu1"] * point.kappa**0.5 < 1 for point in resolved)

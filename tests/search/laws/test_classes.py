"""Which way m, L and κ may be guessed follows from the classes."""

import math

import pytest

from certifier import Algorithm, LureSystem, Parameter
from certifier.algorithms import BUILT_IN
from search.laws.advice import on_m_and_l
from search.laws.assumptions import classes_in_words
from search.laws.classes import Growth, classes_of


def classes(slopes, points=()):
    """Return the classes of a gradient method on two functions with `slopes(kappa, step)`."""

    def system(kappa, step):
        named = dict(zip(["f", "the loss"], slopes(kappa, step), strict=True))
        return LureSystem([[1]], [[-step, -step]], [[1], [1]], [[0, 0], [0, 0]], named)

    return classes_of(classes_in_words(Algorithm("own", [Parameter("step")], system), points))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_lower_m_is_advised_exactly_where_it_widens_every_class(name):
    algorithm = BUILT_IN[name]
    values = {parameter.name: 1 for parameter in algorithm.parameters}

    def slopes(m, L):
        system = algorithm.exact_system(L / m, values)
        pairs = [pair for key, pair in system.slopes.items() if key not in system.linear]
        return [(m * low, m * high) for low, high in pairs]

    pairs = zip(slopes(0.25, 8), slopes(1, 8), strict=True)
    widens = all(wide[0] <= narrow[0] and narrow[1] <= wide[1] for wide, narrow in pairs)
    advice = on_m_and_l(classes_of(classes_in_words(algorithm, [])))
    assert ("lower bound on m" in advice) == widens == (algorithm.base_name != "davis-yin")


@pytest.mark.parametrize(
    ("slopes", "smooth_in_m"),
    [
        (lambda kappa, step: [(1, kappa), (0, math.inf)], ()),
        (lambda kappa, step: [(1, kappa), (0, 0)], ()),
        (lambda kappa, step: [(1, kappa), (0.5, kappa)], ()),
        (lambda kappa, step: [(1, kappa), (0, 2.5)], ("the loss",)),
        (lambda kappa, step: [(1, 3), (0, kappa)], ("f",)),
        (lambda kappa, step: [(1, 1), (2, 3)], ("f", "the loss")),
    ],
)
def test_a_smoothness_in_m_is_found(slopes, smooth_in_m):
    assert classes(slopes).smooth_in_m == smooth_in_m


@pytest.mark.parametrize(
    ("slopes", "growth"),
    [
        (lambda kappa, step: [(1 / kappa, 1), (0, math.inf)], Growth.GROWS),
        (lambda kappa, step: [(1, (kappa + 1) / 2), (0, kappa**0.5)], Growth.GROWS),
        (lambda kappa, step: [(2 / (kappa + 1), 2 * kappa / (kappa + 1)), (0, 1)], Growth.GROWS),
        (lambda kappa, step: [(1, kappa), (0, 1 / kappa)], Growth.MAY_SHRINK),
        (lambda kappa, step: [(kappa, kappa**2), (0, 1)], Growth.MAY_SHRINK),
        (lambda kappa, step: [(1, kappa), (0, (kappa - 3) ** 2)], Growth.MAY_SHRINK),
        (lambda kappa, step: [(1, kappa), (0, 1 / step)], Growth.GROWS_AT_FIXED_PARAMETERS),
        (lambda kappa, step: [(1, kappa), (0, 1 if kappa > 3 else 9)], Growth.UNKNOWN),
    ],
)
def test_a_larger_kappa_is_advised_only_where_the_classes_grow(slopes, growth):
    found = classes(slopes, points=[(2.0, {"step": 0.5}), (5.0, {"step": 0.25})])
    assert found.growth is growth
    assert ("take a larger one" in on_m_and_l(found)) == (growth is Growth.GROWS)

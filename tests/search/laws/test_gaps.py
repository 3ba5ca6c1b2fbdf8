"""Every figure that is printed as a share of iterations is log r/log ρ − 1, rounded up."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from search.laws import FORMATS, export, load_laws
from search.space import extra_iterations
from tests.paths import FIXTURES
from tests.search.laws.helpers import words


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


def percent(pattern, text):
    return float(re.search(pattern, words(text).replace("\\%", "%"))[1]) / 100


def true_share(law, low, high):
    (gap,) = [gap for gap in law.optimality.gaps if gap.kappa_range[0] <= low < gap.kappa_range[1]]
    kappas = np.geomspace(low, high, 2000)
    return max(np.log(gap.bound(kappas)) / np.log(law.theorem.rate(kappas)) - 1)


@pytest.mark.parametrize("family", ["a-admm", "or-a-admm", "free"])
def test_the_gap_is_the_share_of_extra_iterations(laws, family):
    law = laws[family]
    share = true_share(law, 20, 1e6)
    for text in (str(law), *(export(laws, format, family) for format in FORMATS)):
        assert share <= percent(r"within ([\d.]+)% of the best possible", text) <= share + 1.3e-3
    others = re.findall(r"([\d.]+)% from (\d+) to (\d+)", str(law))
    assert others
    for printed, low, high in others:
        share = true_share(law, float(low), float(high))
        assert share <= float(printed) / 100 <= 1.1 * share + 1e-4


def test_no_share_is_claimed_where_the_best_rate_is_zero(laws):
    assert "no bound from 1 to 2" in str(laws["free"])


@pytest.mark.parametrize("format", FORMATS)
def test_a_table_states_its_true_cost(format):
    laws = load_laws(FIXTURES / "sweep-1/out")
    table = laws["free"].table
    floors = [(row.kappa**0.5 - 1) / (row.kappa**0.5 + 1) for row in table[:-1]]
    rates = [row.rho for row in table[1:]]
    share = max(np.log(floors) / np.log(rates) - 1)
    printed = percent(r"needs at most ([\d.]+)% more", export(laws, format, "free", table=True))
    assert share - 2e-3 <= printed <= share + 0.012  # it is rounded up to a whole per cent
    assert printed > 1.5 * laws["free"].table_regret


def test_the_formulas_state_their_true_cost(laws):
    law = laws["or-a-admm"]
    check = replace(law.checks[-2], kind="fitted", rho=0.8, best_rho=0.2)
    assert "at most 622% more iterations" in str(replace(law, checks=(check,)))
    for change in ({"best_rho": 0.0}, {"rho": 1.0}, {"rho": None}):
        assert "possibly many times" in str(replace(law, checks=(replace(check, **change),)))


@pytest.mark.parametrize(
    ("rho", "best", "share"), [(0.5, 0.25, 1), (0, 0, 0), (0.5, 0, math.inf), (1, 0.5, math.inf)]
)
def test_the_share_at_the_ends(rho, best, share):
    assert extra_iterations(rho, best) == share

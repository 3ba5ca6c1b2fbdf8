import numpy as np
import pytest

from admm_tune import sweep
from certifier import verify
from search.laws import FORMATS, export, load_laws
from tests.search.laws.helpers import words


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


@pytest.mark.parametrize("family", ["a-admm", "or-a-admm", "free"])
def test_each_law_is_within_its_stated_gap_of_a_verified_bound(laws, default_folder, family):
    law = laws[family]
    file = law.optimality.certificate
    assert bool(file) == (family != "free") and law.optimality.gaps[-1].regret <= 0.02
    proof = verify(default_folder / file).certificate if file else None
    for gap in law.optimality.gaps:
        for kappa in np.geomspace(*gap.kappa_range, 30).clip(*gap.kappa_range):
            least = proof.lower_bound_at(kappa) if file else (kappa**0.5 - 1) / (kappa**0.5 + 1)
            assert 0 <= (law.theorem.rate(kappa) - least) / (1 - least) <= gap.regret
    assert all("of the best possible" in words(export(laws, f, family)) for f in FORMATS)


def test_a_law_that_is_not_covered_says_so(swept_folder):
    assert "not proven to be the best" in words(export(load_laws(swept_folder), "python"))


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "points"), [(1.6, 20), (1.2, 8)])
def test_a_law_at_any_alpha_holds_far_beyond_its_range(alpha, points):
    found = sweep((1, 1000), points, alpha=alpha, engine="operon", stop_after="laws", workers=0)
    law = found.laws.best()
    assert law.optimality.gaps[-1].kappa_range == (20, 1e6) and law.target_met
    assert law.optimality.gaps[-1].regret <= 0.02 and not law.practice.unsolved
    assert f"with alpha = {alpha}" in export(found.laws, "python")
    assert f"relaxed ADMM, α = {alpha}" in str(found)

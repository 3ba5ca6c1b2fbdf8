import json
from dataclasses import replace

import numpy as np
import pytest

from admm_tune import sweep
from benchmarks.advice import EASY, unseen_cases
from certifier import WorkError, verify
from lasso_bench import bundled_data, run_benchmark
from lasso_bench.benchmark.real_data import geometric_mean
from search.laws import FORMATS, Laws, export, load_laws
from tests.paths import FIXTURES


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


def words(text):
    return " ".join(word for word in text.split() if word not in ("#", "//", "%"))


def test_the_best_worst_case_is_not_what_is_recommended(laws):
    assert (laws.best().family, laws.recommended().family) == ("free", "or-a-admm")
    assert json.loads(export(laws, "json"))["default_family"] == "or-a-admm"
    assert 'more iterations than "free"' in words(export(laws, "c"))
    assert "Take or-a-admm" in str(laws) and not laws["free"].practice.is_safe


@pytest.mark.filterwarnings("ignore:kappa")
def test_the_recommended_law_holds_on_data_that_it_was_not_chosen_on(laws):
    cases = unseen_cases({"law": laws.recommended().tune}, seed=11, count=36)
    assert len(cases) > 20 and geometric_mean(cases, "law") <= 0.7
    # Where plain ADMM takes a handful of steps, no law with momentum keeps within 1.1 of it.
    assert all(case.iterations["law"] <= 1.1 * max(case.plain, EASY) for case in cases)
    wine = run_benchmark({"law": laws.recommended().tune}, tau=1000, data=bundled_data("wine"))
    assert wine["law"].mean_iterations <= wine["admm"].mean_iterations


def test_a_law_that_is_fast_on_average_but_unsafe_loses(laws):
    risky = replace(laws["or-a-admm"].practice, mean=0.1, worst=1.2)
    changed = laws.families | {"or-a-admm": replace(laws["or-a-admm"], practice=risky)}
    assert Laws(changed, {}).recommended().family == "a-admm"
    del changed["a-admm"]
    assert Laws(changed, {}).recommended().family == "or-a-admm"
    assert "every law was at times slower" in Laws(changed, {}).advice()


@pytest.mark.parametrize("folder", ["quick-1", "laws-2"])
def test_released_folders_without_runs_on_data_recommend_what_they_did(folder):
    released = load_laws(FIXTURES / folder)
    assert released.recommended() is released.best()


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize("format", FORMATS)
def test_every_export_asks_for_bounds_on_m_and_l(laws, format, table):
    text = words(export(laws, format, table=table)).replace("$", "")
    assert "a lower bound on m and an upper bound on L" in text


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


def test_a_gap_that_is_understated_is_not_exported(laws, default_folder):
    law = laws["a-admm"]
    gaps = (*law.optimality.gaps[:-1], replace(law.optimality.gaps[-1], regret=0.001))
    boastful = replace(law, optimality=replace(law.optimality, gaps=gaps))
    with pytest.raises(WorkError, match="does not prove"):
        export(Laws({"a-admm": boastful}, {}), "python", folder=default_folder)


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

import json
from dataclasses import replace

import pytest

from benchmarks.advice import EASY, unseen_cases
from lasso_bench import bundled_data, run_benchmark
from lasso_bench.benchmark.real_data import geometric_mean
from search.laws import Laws, export, load_laws
from tests.search.laws.helpers import words


@pytest.fixture(scope="module")
def laws(default_folder):
    return load_laws(default_folder)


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

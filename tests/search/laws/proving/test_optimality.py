import re

import numpy as np
import pytest

from admm_tune import sweep
from certifier import WorkError, verify
from search.laws import FORMATS, export, load_laws
from search.laws.proving.optimality import prove_near_optimal
from search.laws.tasks import serial_map
from search.space import Fixed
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


@pytest.mark.parametrize("family", ["a-admm", "free"])
def test_every_claim_of_optimality_excludes_a_negative_momentum(laws, family):
    for format in FORMATS:
        text = words(export(laws, format, family))
        assert re.search(r"nu2 >= 0.{0,40}have a worst|nu_2 \\ge 0.{0,40}have a worst", text)
    assert "nu2 >= 0" in str(laws[family])


@pytest.mark.parametrize("alpha", [2.05, 3])
def test_a_relaxation_above_two_gets_its_law(admm_family, best_points, fit, tmp_path, alpha):
    fit(best_points(admm_family("steep", Fixed(alpha)), [1.5, 2, 3]), tmp_path, effort=0.1)
    laws = load_laws(tmp_path)
    assert laws["steep"].optimality
    assert "of the best possible" in words(export(laws, "python", folder=tmp_path))


def failing_proof(alpha, kappa_range):
    raise ZeroDivisionError("the cause\non two lines")


def map_whose_workers_die_on_the_proof(function, items):
    if any(getattr(item, "func", None) is prove_near_optimal for item in items):
        raise WorkError("the cause on two lines")
    return serial_map(function, items)


@pytest.mark.parametrize("map_tasks", [serial_map, map_whose_workers_die_on_the_proof])
def test_a_failed_proof_of_optimality_leaves_the_law(
    admm_family, best_points, fit, tmp_path, monkeypatch, map_tasks
):
    monkeypatch.setattr("search.laws.proving.optimality.prove_optimality", failing_proof)
    monkeypatch.setattr("search.laws.proving.theorem._EXTEND_TO", 30.0)
    points = best_points(admm_family("a", Fixed(1)), [10, 30])
    fit(points, tmp_path, effort=0.1, map_tasks=map_tasks)
    law = load_laws(tmp_path)["a"]
    assert law.theorem and law.practice and not law.optimality
    (line,) = [line for line in law.summary() if "not proven to be the best" in line]
    assert line.endswith("(the cause on two lines)")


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

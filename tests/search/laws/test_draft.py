import pytest

from search.laws import export
from search.laws.proving.theorem import ProofFailure, prove_theorem
from search.laws.tasks import serial_map
from search.space import Family, Fixed


@pytest.mark.slow
def test_a_formula_that_cannot_be_proven_loses(tmp_path, admm_family, best_points, fit):
    offered = []

    def refusing_the_first(function, items):
        if function is prove_theorem:
            offered.append(items[0].formulas)
            if len(offered) == 1:
                return [ProofFailure("refused")]
        return serial_map(function, items)

    points = best_points(admm_family("a", Fixed(1)), [10, 100, 1000])
    law = fit(points, tmp_path, map_tasks=refusing_the_first)["a"]
    assert law.theorem and not law.unproven and law.formulas == offered[1] != offered[0]


@pytest.mark.slow
def test_without_a_theorem_the_samples_and_the_table_remain(tmp_path, best_points, fit):
    rules = {"nu1": Fixed(1, -0.4), "nu2": Fixed(0), "alpha": Fixed(1)}  # not rational in √κ
    stale = tmp_path / "certificates/odd-law.json"
    stale.parent.mkdir()
    stale.touch()
    laws = fit(best_points(Family("odd", "a-admm", rules), [10, 100]), tmp_path)
    assert laws["odd"].formulas and laws["odd"].table and not laws["odd"].theorem
    assert not stale.exists()
    assert "proven at those samples only: the proof on the whole range failed" in str(laws)
    assert "There is no theorem" in export(laws, "json") and "def rate" not in export(
        laws, "python"
    )

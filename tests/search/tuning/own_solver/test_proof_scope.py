"""A baseline gets a proof only if the stated class covers what it sets."""

import pytest

from certifier import InputError
from search.tuning import ProblemClass
from search.tuning.own_solver.proof_scope import ProofScope
from search.tuning.own_solver.ranges import as_space
from tests.commands import unwrapped
from tests.search.tuning.own_solver.examples import tune_solver

BY_PENALTY = {"nu1": lambda p: 1 / p["rho"], "nu2": 0, "alpha": 1}
PENALTY = {"rho": (1, 100, "log")}


def cost(size, rho=5.0, auto=False, inner="direct", alpha=1):
    return size * (0.5 if auto else 1 + abs(rho - 10))


def tune(ranges=PENALTY, **options):
    stated = ProblemClass(f=(1, 100), mapping=BY_PENALTY)
    return tune_solver(cost, range(1, 7), ranges, problem_class=stated, trials=4, **options)


def test_an_adaptive_baseline_gets_no_proof_of_a_fixed_penalty(tmp_path):
    adaptive = {"rho": 1, "auto": True}
    tuning = tune(baseline=adaptive, baselines={"also": adaptive}, out=tmp_path)
    assert tuning.baseline.rho is None and tuning.choice == "tuned"
    assert [file.name for file in tmp_path.glob("certificates/*")] == ["tuned.json"]
    assert tuning.to_dict()["uncovered"] == {"baseline": ["auto"], "also": ["auto"]}
    assert "neither the ranges nor the mapping cover its auto" in unwrapped(tuning)


def test_the_defaults_in_the_signature_are_what_a_baseline_is_proven_with():
    tuning = tune(baselines={"defaults": {}, "same": {"rho": 5, "auto": False}})
    assert tuning.baselines["defaults"].rho == tuning.baselines["same"].rho < 1


def test_a_tuned_parameter_that_the_mapping_ignores_is_named_as_a_condition():
    tuning = tune(PENALTY | {"auto": [False, True]})
    assert tuning.unmapped == ["auto"]
    assert "holds only if no value of auto changes" in unwrapped(tuning)


@pytest.mark.parametrize(
    ("ranges", "mapping", "defaults", "baseline", "uncovered"),
    [
        ({}, {}, {}, {"rho": 1000}, []),
        ({}, {}, {"auto": False}, {"rho": 1, "auto": False}, []),
        ({}, {}, {}, {"rho": 1, "auto": False}, ["auto"]),
        ({}, {}, {"alpha": 1}, {"rho": 1, "alpha": 1.9}, ["alpha"]),
        ({}, {"alpha": lambda p: p.get("alpha", 1)}, {}, {"rho": 1, "alpha": 1.9}, []),
        ({"auto": [False]}, {}, {}, {"rho": 1, "auto": True}, ["auto"]),
        ({"auto": [False]}, {}, {"auto": True}, {"rho": 1}, ["auto"]),
        ({"auto": [False]}, {}, {}, {"rho": 1}, ["auto"]),
        ({"inner": (50, 99, "int")}, {}, {}, {"rho": 1, "inner": 2}, ["inner"]),
        ({"inner": (50, 99, "int")}, {}, {}, {"rho": 1, "inner": 60}, []),
        (
            {"relax": ["on", "off"]},
            {"alpha": lambda p: 1.8 if p["relax"] == "on" else 1},
            {},
            {"rho": 1, "relax": "adaptive"},
            ["relax"],
        ),
        ({}, {"nu1": lambda p: 1 / p.get("rho", 1)}, {}, {}, ["rho"]),
    ],
)
def test_what_the_class_covers(ranges, mapping, defaults, baseline, uncovered):
    space = as_space(PENALTY | ranges)
    stated = ProblemClass(f=(1, 100), mapping=BY_PENALTY | mapping).checked(space)
    scope = ProofScope(stated, space, defaults)
    assert scope.uncovered(baseline) == uncovered
    assert (scope.prove(baseline) is None) is bool(uncovered)


def test_a_mapping_that_assumes_another_default_is_refused():
    stated = ProblemClass(f=(1, 100), mapping=BY_PENALTY | {"alpha": lambda p: p.get("alpha", 1.5)})
    with pytest.raises(InputError, match="default alpha=1,"):
        tune_solver(cost, [1], PENALTY, problem_class=stated)

"""The attributes that a QP tuning had when it was released."""

from dataclasses import replace
from pathlib import Path


def test_released_attributes_give_what_they_gave(tuning):
    assert tuning.place == "the module" and f"{tuning.place}" == "the module"
    assert tuning.goal.tolerance == 1e-5 and tuning.contest.rival == "defaults"
    assert tuning.deliveries["tuned"].setting.settings == tuning.settings
    assert tuning.deliveries["tuned"].stop.tolerance <= 1e-5
    assert tuning.found.delivery is tuning.configs["tuned"]
    run = tuning.measured["tuned"][0]
    assert (run.ending, run.steps) == ("solved", run.iterations)
    assert len(tuning.family.solved) == len(tuning.family.tuned) + 3 and tuning.family.is_shared
    assert tuning.evidence.warnings[0] in tuning.warnings[0]


def test_released_fields_can_be_replaced(tuning):
    looser = replace(tuning, goal=replace(tuning.goal, tolerance=1e-3), out=Path("elsewhere"))
    assert looser.options.tolerance == 1e-3 and looser.out == Path("elsewhere")

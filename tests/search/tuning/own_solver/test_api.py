"""The input that `tune_solver` refuses."""

import math

import pytest

from certifier import InputError
from search.tuning import ProblemClass
from tests.search.tuning.own_solver.examples import PLAIN, bowl, tune_solver


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run": 3}, "must be the function"),
        ({"ranges": {"stepp": (0, 1)}}, "does not fit the ranges.*'stepp'"),
        ({"ranges": {"step": (0, 1, "log")}}, "must begin above 0"),
        ({"ranges": {"step": (2, 1)}}, "swap its ends"),
        ({"ranges": {"step": (0, math.inf)}}, "finite"),
        ({"ranges": {"step": (0, 1.5, "int")}}, "must be whole"),
        ({"ranges": {"step": (0.1, 1, 10)}}, "or a list of choices"),
        ({"ranges": {"step": [len, abs]}}, "give it a name"),
        ({"ranges": {"step": [1.0]}}, "nothing to tune"),
        ({"instances": []}, "no instances"),
        ({"instances": {"a": 1}}, "must be a list"),
        ({"instances": iter(int, 1)}, "limit of 10,000"),
        ({"instances": [(n for n in [1])], "workers": None}, "an instance cannot be sent"),
        ({"instances": [(n for n in [1])]}, "an instance cannot be copied"),
        ({"baseline": {"rho": 1}}, "does not fit the baseline"),
        ({"baselines": [{"step": 1}]}, "baselines must be a dict"),
        ({"baselines": {"step": 1}}, "baseline 'step' must be a dict of parameters"),
        ({"baselines": {"old": {"rho": 1}}}, "does not fit the baseline 'old'"),
        ({"baselines": {"old": {"step": [1]}}}, "step in the baseline 'old' must be a finite"),
        ({"baselines": {"tuned": {}}}, "clashes with that of the tuned parameters"),
        ({"baselines": {"old": {}, "Old ": {}}}, "clashes with that of the baseline 'old'"),
        ({"baseline": {}, "baselines": {"baseline": {}}}, "clashes with that of the argument"),
        ({"baselines": {1: {}}}, "one line of text.*not 1"),
        ({"baselines": {" ": {}}}, "one line of text"),
        ({"baselines": {"a\nb": {}}}, "one line of text"),
        ({"baselines": {"a" * 61: {}}}, "1 to 60 characters"),
        ({"baselines": {str(k): {} for k in range(21)}}, "limit of 20"),
        ({"held_out": 2}, "a share below 1"),
        ({"objective": "max"}, "known: mean, worst"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"problem_class": "standard"}, "must be a ProblemClass"),
        ({"problem_class": ProblemClass(f=(2, 1), mapping=PLAIN)}, "m ≤ L"),
        ({"problem_class": ProblemClass(f=(1, 9), mapping={"nu1": "step"})}, "nu2 and alpha"),
        ({"problem_class": ProblemClass(f=(1, 9), mapping=PLAIN | {"nu1": "tau"})}, "'tau'"),
        (
            {"problem_class": ProblemClass(f=(1, 9), mapping=PLAIN | {"nu1": lambda p: p["r"]})},
            "mapping of nu1 fails.*KeyError",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, changes, message):
    arguments = {"run": bowl(), "instances": [[1]], "ranges": {"step": (0.1, 1)}} | changes
    with pytest.raises(InputError, match=message):
        tune_solver(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()

"""The assumptions, and the scaling with the strong convexity m, derived for a user's algorithm."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from certifier import (
    InputError,
    certify,
    get_algorithm,
)
from search.laws import FORMATS, export, load_laws
from search.space import BestPoint, Family, Fixed, Problem
from tests.commands import run_in_process
from tests.search.laws.helpers import prose
from tests.search.laws.languages import TOOLS, call_tune

INERTIAL = '''
import math
from certifier import LureSystem

def inertial(kappa, step, momentum):
    """x = x - 1000 step grad f(x)"""
    ahead = [1 + momentum, -momentum]
    slopes = {"f": (1, kappa), "g": (0, math.inf)}
    B, D = [[-step, -step], [0, 0]], [[0, 0], [-step, -step]]
    return LureSystem([ahead, [1, 0]], B, [[1, 0], ahead], D, slopes, ["x", "x_prev"])

def unit_free(kappa, momentum):
    return inertial(kappa, 1 / kappa, momentum)

def velocity(kappa, rate, friction):
    B = [[-1 / rate], [1]]
    return LureSystem([[1, -friction / rate], [0, friction]], B, [[1, 0]], [[0]],
                      {"f": (1, kappa)}, ["x", "v"])

def smooth_one(kappa, step):
    return LureSystem([[1]], [[-step]], [[1]], [[0]], {"f": (1 / kappa, 1)}, ["x"])

def stiffer(kappa, step):
    return LureSystem([[1]], [[-step]], [[1]], [[0]], {"f": (kappa, 2 * kappa)}, ["x"])
'''


@pytest.fixture(autouse=True)
def within_the_range(monkeypatch):
    """Keep the proofs short, by not extending them beyond the fitted range."""
    monkeypatch.setattr("search.laws.proving.theorem._EXTEND_TO", 6.0)


@pytest.fixture
def own(tmp_path, monkeypatch, fit):
    """A function that fits a law for an algorithm in INERTIAL, and returns its folder."""
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(INERTIAL)

    def folder(name, values):
        family = Family(
            "own", f"own.py:{name}", {key: Fixed(*rule) for key, rule in values.items()}
        )
        points = []
        for kappa in (50.0, 100.0):
            at = {key: value * kappa**power for key, (value, power) in values.items()}
            found = certify(kappa, algorithm=family.algorithm, parameters=at)
            points.append(
                BestPoint(Problem(family, kappa), at, found.rho, found.lower_bound, 1, "")
            )
        fit(points, tmp_path / name)
        return tmp_path / name

    return folder


def tune_of(folder, *flags):
    Path("tune.py").write_text(run_in_process("search.export", folder, *flags).stdout)
    return runpy.run_path("tune.py")["tune"]


def test_a_plain_function_gets_its_units_and_its_proven_iteration(own):
    folder = own("inertial", {"step": (1, -1), "momentum": (0.3, 0)})
    for flags in ([], ["--table"]):
        assert tune_of(folder, *flags)(2, 200) == pytest.approx((1 / 200, 0.3))
    for format in FORMATS:
        text = export(load_laws(folder), format)
        assert "1000 step" not in text
        assert "next x = (1 + momentum) x - momentum x_prev - step w_f - step w_g" in text

    # As released versions wrote it: with no units, and with the docstring for the iteration.
    document = json.loads((folder / "laws.json").read_text())
    law = document["families"]["own"]
    del law["own_premises"], law["theorem"]["start"]
    law |= {"m_powers": {"step": 0, "momentum": 0}, "iteration": "x = x - 1000 step grad f(x)"}
    (folder / "laws.json").write_text(json.dumps(document))
    assert tune_of(folder)(2, 200) == pytest.approx((1 / 200, 0.3))
    shutil.rmtree(folder / "certificates")
    assert tune_of(folder)(1, 100) == pytest.approx((1 / 100, 0.3))
    assert "1000 step" not in Path("tune.py").read_text()
    with pytest.raises(ValueError, match="m = 1 only"):
        tune_of(folder)(2, 200)


def test_a_state_with_units_is_named_in_the_error(own):
    folder = own("velocity", {"rate": (1, 1), "friction": (0.3, 0)})
    assert tune_of(folder)(2, 200) == pytest.approx((200, 0.3))
    assert "(x, v), with v divided by m" in prose(Path("tune.py").read_text())


@pytest.mark.parametrize(
    ("name", "values"), [("unit_free", {"momentum": (0.3, 0)}), ("smooth_one", {"step": (1, 0)})]
)
def test_without_units_only_m_1_is_served(own, name, values, tmp_path):
    laws = load_laws(own(name, values))
    for text in (str(laws), *(prose(export(laws, format)) for format in ("python", "json"))):
        assert ("(1 / kappa, 1) for f" in text) == (name == "smooth_one")
        assert ("divide the objective by m" in text) == (name == "unit_free")
    with pytest.raises(InputError, match="m = 1"):
        laws.best().tune(2, 200)
    assert all("m = 1" in prose(export(laws, format)) for format in FORMATS)
    for language in filter(lambda language: shutil.which(TOOLS[language]), TOOLS):
        calls = [(1.0, 100.0), (2.0, 200.0)]
        served, refused = call_tune(language, export(laws, language), calls, 1, tmp_path)
        assert served == pytest.approx([value for value, _ in values.values()]) and not refused


def test_a_table_serves_only_its_rows_where_the_classes_shrink(own, tmp_path):
    laws = load_laws(own("stiffer", {"step": (0.5, -1)}))
    for format in FORMATS:
        text = prose(export(laws, format, table=True))
        assert "every smaller kappa" not in text and "lower bound on m" not in text
    for language in filter(lambda language: shutil.which(TOOLS[language]), TOOLS):
        source = export(laws, language, table=True)
        row, between = call_tune(language, source, [(1.0, 50.0), (1.0, 2.0)], 1, tmp_path)
        assert row == [0.01] and not between
    # The row's rate is indeed false for f = x², which is in the class at κ = 2.
    assert abs(1 - 2 * row[0]) > laws.best().table[0].rho


def test_a_built_in_algorithm_on_other_slopes_gets_no_law_for_its_usual_classes(fit, tmp_path):
    algorithm = get_algorithm("proximal-gradient").on_slopes({"g": (3, 5)})
    problem = Problem(Family("other", algorithm, {"step": Fixed(0.1)}), 4.0)
    found = certify(4, algorithm=algorithm, parameters={"step": 0.1})
    laws = fit([BestPoint(problem, {"step": 0.1}, found.rho, found.lower_bound, 1, "")], tmp_path)
    assert not laws.families and "not for given slopes" in laws.skipped["other"]

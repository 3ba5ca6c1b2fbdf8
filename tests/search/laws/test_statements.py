"""What the exports say, tried as they say it: in other units, from their starts, and at small k."""

import json
import math
import re
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from certifier import InputError, WorkError, certify, get_algorithm, preset
from certifier.algorithms import BUILT_IN
from search.export import main
from search.laws import FORMATS, Formula, Laws, export, load_laws
from search.laws.evidence import FittedPoint
from search.laws.fit_domain import Scope, serial_map
from search.laws.law import Law
from search.laws.proving.table import build_table
from search.laws.proving.theorem import prove
from search.laws.units import find_units
from search.settings.laws import LawSettings
from search.space import BestPoint, Family, Fixed, Problem, Range
from tests.certifier import iterations
from tests.commands import refusal, run_in_process
from tests.search.laws.languages import TOOLS, call_tune

MOMENTUM = {"step": "1/kappa", "momentum": "1/5"}
FORMULAS = {
    "a-admm": {"nu1": "1/sqrt(kappa)", "nu2": "1/10", "alpha": "6/5"},
    "douglas-rachford": {"step": "1/sqrt(kappa)", "alpha": "3/2"},
    "davis-yin": {"step": "1/sqrt(kappa)", "alpha": "1"},
    "chambolle-pock": {"tau": "1/2", "sigma": "3/2", "theta": "1"},
    "linearized-admm": {"step": "1/2", "nu1": "2/3"},
    "gradient-descent": {"step": "3/(2*kappa)"},
    "proximal-gradient": {"step": "3/(2*kappa)"},
    "momentum-gradient": MOMENTUM | {"lookahead": "1/10"},
    "triple-momentum": MOMENTUM | {"lookahead": "1/10"},
}
KAPPAS = 4.0, 6.0
# With K's least singular value at 0 and a g that is not smooth, no rate is below 1.
WITH_A_RATE = [name for name in BUILT_IN if name not in ("chambolle-pock", "linearized-admm")]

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
'''


def law_of(name, texts):
    """A law with these formulas, proven and tabulated by the product."""
    algorithm, formulas = get_algorithm(name), {key: Formula(text) for key, text in texts.items()}
    family = Family("f", name, dict.fromkeys(texts, Range(0, 100)))
    at = {kappa: {key: formula(kappa) for key, formula in formulas.items()} for kappa in KAPPAS}
    scope = Scope(family, [FittedPoint(k, {}, at[k], 0.5, False) for k in KAPPAS], LawSettings())
    best = [BestPoint(Problem(family, k), at[k], 0.5, 0.5, 1, "") for k in KAPPAS]
    table = tuple(row for row, _ in build_table(best, serial_map))
    theorem, why = prove((scope, formulas, "law.json"))
    terms = "f", name, algorithm.iteration, scope.m_powers, {}, KAPPAS, "none", "", 0.01, 2.0
    return Law(*terms, formulas, None, None, (), (), (), table, theorem, "" if theorem else why)


def prose(source):
    return " ".join(re.sub(r"(?m)^#", "", source).split())


def classes_in(text, m, L):
    """Each function's class as the text states it. One that it omits is as bad as can be."""
    value = {"m": m, "L": L}
    classes = {"f": (0, 1e3 * L), "g": (0, math.inf), "h": (0, 1e3 * L), "K": (0, 1e3)}
    pattern = r"\b([fgh]) is (?:([mL])-strongly )?convex(?: and ([mL])-smooth)?"
    for name, low, high in re.findall(pattern, text):
        classes[name] = value.get(low, 0), value.get(high, math.inf)
    if found := re.search(r"K has its singular values in \[(.*?), (.*?)\]", text):
        classes["K"] = tuple(map(float, found.groups()))
    return classes


def errors(algorithm, parameters, classes, text, m, rng, steps):
    """The error that the text names at each step, from a start that it allows."""
    names = re.search(r"distance of \((.*?)\)", text)[1].split(", ")
    problem = iterations.random_problem(rng, classes, 3)
    state = iterations.random_state(rng, 3)
    units = dict.fromkeys(re.findall(r"(\w+) divided by m", text), m)
    state |= {name: state[name] * unit for name, unit in units.items()}
    for name, value in re.findall(r"(\w+) = (K x|\w+)", re.search(r"any start.*?,", text)[0]):
        state[name] = problem["K"] @ state["x"] if value == "K x" else state[value]
    found = []
    for _ in range(steps + 1):
        found.append(np.linalg.norm([state[name] / units.get(name, 1) for name in names]))
        state = iterations.STEPS[algorithm.base_name](state, **problem, **parameters)
    return np.array(found) / found[0]


@pytest.fixture(autouse=True)
def within_the_range(monkeypatch):
    monkeypatch.setattr("search.laws.proving.theorem._EXTEND_TO", KAPPAS[-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_A_RATE)
def test_every_export_holds_as_it_is_written(name):
    algorithm, rng = BUILT_IN[name], np.random.default_rng(5)
    law = law_of(name, FORMULAS.get(algorithm.base_name, MOMENTUM))
    laws, modules = Laws({"f": law}, {}), ({}, {})
    sources = [export(laws, "python", table=table) for table in (False, True)]
    for source, module in zip(sources, modules, strict=True):
        exec(source, module)
    used = algorithm.exact_system(4, law.table[0].parameters).functions
    for m, kappa in [(1e-3, 4.5), (37.0, 5.9), (2e4, 5.0)]:
        L, stated = m * kappa, prose(sources[0])
        if law.theorem:
            classes = classes_in(stated.partition("Theorem.")[2], m, L)
            values = dict(zip(law.m_powers, modules[0]["tune"](m, L), strict=True))
            count, rho = modules[0]["iterations"](m, L, 1e-3), modules[0]["rate"](m, L)
            delay = int(re.search(r"for every k >= (\d+)", stated)[1])
            tops = re.findall(r"([\d.]+) up to kappa = ([\d.]*\d)", stated)
            C = next(float(C) for C, top in tops if kappa <= float(top))
            for _ in range(4):
                seen = errors(
                    algorithm, values, {n: classes[n] for n in used}, stated, m, rng, count
                )
                assert (seen[delay:] <= C * rho ** np.arange(count + 1 - delay)).all()
                assert seen[count] <= 1e-3
        else:  # the uses of an operator count as unrelated functions, which may prove too little
            assert "K" in used and "There is no theorem" in stated

        about = prose(sources[1]) if algorithm.base_name != "a-admm" else stated
        classes = {n: classes_in(about, m, L)[n] for n in used}
        values = dict(zip(law.m_powers, modules[1]["tune"](m, L), strict=True))
        rho = next(row[-2] for row in modules[1]["TABLE"] if kappa <= row[0])
        steps, main_state = math.ceil(math.log(1e-8) / math.log(rho)), law_state(algorithm)
        seen = errors(
            algorithm, values, classes, f"distance of ({main_state}) any start,", m, rng, steps
        )
        assert seen[-1] <= 1e-8 * 1e3 * max(m, 1 / m)


def law_state(algorithm):
    return algorithm.exact_system(4, {p.name: 1 for p in algorithm.parameters}, "ozf").states[0]


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_declared_units_are_right_and_would_be_inferred(name):
    algorithm = BUILT_IN[name]
    points = [(9.0, iterations.random_parameters(np.random.default_rng(0), algorithm.base_name, 9))]
    plain = replace(algorithm, parameters=[replace(p, m_power=0) for p in algorithm.parameters])
    for units in (find_units(algorithm, points), find_units(plain, points)):
        assert units.parameters == {p.name: p.m_power for p in algorithm.parameters}
        assert units.states == (
            {"y": 1, "K^T": 1} if algorithm.base_name == "chambolle-pock" else {}
        )


@pytest.fixture
def own(tmp_path, monkeypatch, fit):
    """The folder of a law for one of the functions above."""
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


@pytest.mark.parametrize("language", TOOLS)
def test_extreme_units_are_right_or_refused(default_folder, tmp_path, language):
    source = export(load_laws(default_folder), language, "a-admm")
    calls = [(1e160, 1e162), (1e-170, 1e-168), (1e-320, 1e-318), (1e-200, 1e200)]
    large, small, *refused = call_tune(language, source, calls, 3, tmp_path)
    np.testing.assert_allclose([large[0], small[0]], [1e-161, 1e169], rtol=1e-14)
    assert refused == [[], []]


@pytest.mark.parametrize("language", TOOLS)
def test_parameters_that_are_known_to_diverge_are_refused(default_folder, tmp_path, language):
    law = load_laws(default_folder)["free"]
    formulas = law.formulas | {"alpha": Formula("3")}
    law = replace(law, formulas=formulas, kappa_range=(1, 3), theorem=None, unproven="not sought")
    last = law.premises.limits["kappa"][1]
    assert certify(last, **preset("admm", last) | {"alpha": 3}).status == "converges"
    assert certify(1.01 * last, **preset("admm", 1.01 * last) | {"alpha": 3}).status == "diverges"
    source = export(Laws({"free": law}, {}), language)
    served, refused = call_tune(language, source, [(2.0, 2 * last), (1.0, 1000.0)], 3, tmp_path)
    assert len(served) == 3 and not refused
    with pytest.raises(InputError, match="known to diverge"):
        law.tune(1, 1000)


def test_a_swept_parameter_is_refused_where_it_diverges(swept_folder):
    with pytest.raises(InputError, match=r"above 2 is refused.*diverge"):
        load_laws(swept_folder).best().tune(1, 1000, alpha=3)


@pytest.mark.parametrize(
    ("path", "value", "flags"),
    [
        (["formulas", "nu2"], "1/2", []),
        (["theorem", "rate"], "1/2", []),
        (["theorem", "constants", 0, 1], 0.01, []),
        (["table", 0, "rho"], 1e-9, ["--table"]),
        (["table", 1, "parameters", "nu2"], 0.9, ["--table"]),
    ],
)
def test_the_command_states_only_what_its_certificates_prove(
    default_folder, tmp_path, path, value, flags
):
    folder = shutil.copytree(default_folder, tmp_path / "out")
    document = json.loads((folder / "laws.json").read_text())
    place = document["families"]["a-admm"]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (folder / "laws.json").write_text(json.dumps(document))
    with pytest.raises(WorkError, match=r"does not prove what laws\.json says"):
        main([str(folder), "--family", "a-admm", *flags])


def test_the_benchmark_refuses_the_law_of_another_algorithm(tmp_path):
    law = law_of("momentum-gradient", FORMULAS["momentum-gradient"])
    source = export(Laws({"f": law}, {}), "python")
    for text in (source, re.sub(r"(?m)^#.*", "", source)):
        (tmp_path / "law.py").write_text(text)
        message = refusal("lasso_bench", "--law", tmp_path / "law.py", "--instances", 1)
        assert "runs only a-admm" in message

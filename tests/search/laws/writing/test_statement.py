"""Test the guarantees in exported text by running the algorithms under the stated conditions.

That includes a strong convexity m ≠ 1, the allowed starting points, and the first few iterations.
"""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from search.laws import FORMATS, Formula, Law, Laws, LawSettings, export
from search.laws.assumptions import Premises
from search.laws.evidence import FittedPoint
from search.laws.fit_domain import FitDomain
from search.laws.proving.table import build_table
from search.laws.proving.theorem import ProofFailure, ProofTask, prove_theorem
from search.laws.tasks import serial_map
from search.laws.writing import statement
from search.space import BestPoint, Family, Problem, Range
from tests.certifier import iterations
from tests.commands import refusal
from tests.search.laws.helpers import prose, words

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


def law_of(name, texts):
    """Return a tuning law for the algorithm `name` with these formulas, its proof and its table."""
    algorithm = get_algorithm(name)
    formulas = {key: Formula(text) for key, text in texts.items()}
    family = Family("f", name, dict.fromkeys(texts, Range(0, 100)))
    at = {kappa: {key: formula(kappa) for key, formula in formulas.items()} for kappa in KAPPAS}
    domain = FitDomain(
        family, [FittedPoint(k, {}, at[k], 0.5, False) for k in KAPPAS], LawSettings()
    )
    best = [BestPoint(Problem(family, k), at[k], 0.5, 0.5, 1, "") for k in KAPPAS]
    rows, _ = build_table(best, serial_map)
    outcome = prove_theorem(ProofTask(domain, formulas, "law.json"))
    law = Law(
        family="f",
        algorithm=name,
        iteration=algorithm.iteration,
        m_powers=domain.m_powers,
        swept={},
        kappa_range=KAPPAS,
        engine="none",
        engine_reason="",
        regret_target=0.01,
        target_from=2.0,
        formulas=formulas,
        rate_estimate=None,
        rate_estimate_error=None,
        checks=(),
        runners_up=(),
        points=(),
        table=tuple(rows),
    )
    if isinstance(outcome, ProofFailure):
        return replace(law, unproven=outcome.reason)
    return replace(law, theorem=outcome.theorem)


def classes_in(text, m, L):
    """Return each function's strong convexity and smoothness as an export's text states them.

    What the text omits is taken at its worst.
    """
    value = {"m": m, "L": L}
    classes = {"f": (0, 1e3 * L), "g": (0, math.inf), "h": (0, 1e3 * L), "K": (0, 1e3)}
    pattern = r"\b([fgh]) is (?:([mL])-strongly )?convex(?: and ([mL])-smooth)?"
    for name, low, high in re.findall(pattern, text):
        classes[name] = value.get(low, 0), value.get(high, math.inf)
    found = re.search(r"K has its singular values in \[(.*?), (.*?)\]", text)
    if found:
        classes["K"] = tuple(map(float, found.groups()))
    return classes


def errors(algorithm, parameters, classes, text, m, rng, steps):
    """Run the algorithm from a start that an export's text allows, and return each step's error.

    The error is measured in the states that the text names.
    """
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


def law_state(algorithm):
    return algorithm.exact_system(4, {p.name: 1 for p in algorithm.parameters}, "ozf").states[0]


@pytest.fixture(autouse=True)
def within_the_range(monkeypatch):
    """Keep the proofs short, by not extending them beyond the fitted range."""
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


def test_davis_yin_is_not_advised_a_lower_bound_on_m():
    law = law_of("davis-yin", {"step": "1/sqrt(kappa)", "alpha": "3/2"})

    def final_error(m, L):
        """Run on f = h = x²/2 and g = 0, for the promised count."""
        step, alpha = law.tune(m, L).values()
        y = 1.0
        for _ in range(law.theorem.iterations(L / m, 1e-6)):
            x = y / (1 + step)
            y += alpha * (x - y - step * x)
        return abs(y)

    assert final_error(1, 5) <= 1e-6
    assert final_error(0.2, 1) > 1  # though 0.2 is a lower bound on m, and 1 is L
    for format in FORMATS:
        for table in (False, True):
            text = words(export(Laws({"f": law}, {}), format, table=table)).replace("$", "")
            assert "lower bound on m" not in text and "m also limits the smoothness of h" in text
    assert "m also limits the smoothness of h" in str(law)


def test_only_the_states_in_the_error_are_rescaled():
    law = law_of("gradient-descent", FORMULAS["gradient-descent"])
    premises = Premises(law.premises.functions, "checked", {"v": 1, "x_avg": -1}, {})
    own = replace(law, algorithm="own.py:f", own_premises=premises)
    text = statement.error(own, replace(law.theorem, error="(x, x_avg)"))
    assert text == "(x, x_avg), with x_avg divided by m^(-1),"


def test_the_benchmark_refuses_the_law_of_another_algorithm(tmp_path):
    law = law_of("momentum-gradient", FORMULAS["momentum-gradient"])
    source = export(Laws({"f": law}, {}), "python")
    for text in (source, re.sub(r"(?m)^#.*", "", source)):
        (tmp_path / "law.py").write_text(text)
        message = refusal("lasso_bench", "--law", tmp_path / "law.py", "--instances", 1)
        assert "runs only a-admm" in message

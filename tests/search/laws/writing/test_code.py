import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest

from certifier import certify, load_certificate
from search.laws import Laws, export, load_laws
from tests.search.laws.helpers import NASTY, python_module, words
from tests.search.laws.languages import TOOLS, call_tune, run_with

PROBLEMS = [(1.0, 1.0), (0.3, 7.0), (2.5, 2500.0), (1e-3, 0.4)]


@pytest.mark.parametrize("language", TOOLS)
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_every_language_gives_the_laws_numbers(awkward, tmp_path, language, table):
    law = replace(awkward[NASTY], formulas={}) if table else awkward[NASTY]
    source = export(awkward, language, table=table)
    calls = [*PROBLEMS, (0.0, 1.0), (-1.0, 5.0), (2.0, 1.0), (1.0, 1000.001)]
    *good, zero, negative, reverse, beyond = call_tune(language, source, calls, 3, tmp_path)
    expected = [list(law.tune(m, L).values()) for m, L in PROBLEMS]
    np.testing.assert_allclose(good, expected, rtol=1e-13)
    assert zero == negative == reverse == []
    assert len(beyond) == (0 if table else 3)


@pytest.mark.parametrize("language", TOOLS)
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_a_swept_parameter_is_an_argument(swept_folder, tmp_path, language, table):
    laws = load_laws(swept_folder)
    law = replace(laws.best(), formulas={}) if table else laws.best()
    source = export(laws, language, table=table)
    fitted, other = call_tune(
        language, source, [(2.0, 60.0, 1.5), (2.0, 60.0, 1.6)], 2, tmp_path, 3
    )
    expected = list(law.tune(2, 60, alpha=1.5).values())[: 2 if language == "c" else 3]
    assert fitted == pytest.approx(expected, rel=1e-13)
    assert bool(other) != table


@pytest.mark.parametrize("language", TOOLS)
def test_every_language_gives_the_proven_rate_and_count(default_folder, tmp_path, language):
    if not shutil.which(TOOLS[language]):
        pytest.skip(f"needs {TOOLS[language]}")
    laws = load_laws(default_folder)
    source, theorem = export(laws, language, "a-admm"), laws["a-admm"].theorem
    good = [(m, L, 1e-5) for m, L in [*PROBLEMS, (2.0, 2e6)]]
    bad = [(1.0, 1.1e6, 0.1), (2.0, 1.0, 0.1), (-1.0, -5.0, 0.1), (1.0, 5.0, 1.0)]
    line = {
        "python": "try: print(rate({0}, {1}), iterations({0}, {1}, {2}))\n"
        "except ValueError: print('nan nan')",
        "c": 'printf("%.17g %g\\n", tune_rate({0}, {1}), tune_iterations({0}, {1}, {2}));',
        "matlab": "try [~, ~, ~, r, k] = tune({0}, {1}, {2}); printf('%.17g %g\\n', r, k); "
        "catch; disp('nan nan'); end",
        "julia": 'try println(rate({0}, {1}), " ", iterations({0}, {1}, {2})) '
        'catch; println("nan nan") end',
    }[language]
    output = run_with(language, source, "\n".join(line.format(*c) for c in good + bad), tmp_path)
    found = np.array([row.split() for row in output.splitlines()], float)
    expected = [(theorem.rate(L / m), theorem.iterations(L / m, eps)) for m, L, eps in good]
    np.testing.assert_allclose(found[: len(good)], expected, rtol=1e-13)
    assert np.isnan(found[len(good) :, 1]).all() and len(found) == len(good + bad)


@pytest.mark.parametrize("family", ["a-admm", "or-a-admm", "free"])
def test_the_proof_covers_the_rounding_of_the_export(default_folder, capsys, family):
    tune = python_module(default_folder, capsys, "--family", family)["tune"]
    theorem = load_laws(default_folder)[family].theorem
    proof = load_certificate(default_folder / theorem.certificate)
    for m, kappa in zip(np.geomspace(1e-6, 1e6, 40), np.geomspace(1.01, 999, 40), strict=True):
        exact = np.array([*proof.parameters_at(kappa).values()])
        off = abs(np.array(tune(m, m * kappa)) * (m, 1, 1) - exact)
        assert (off <= theorem.rounding / 10 * (abs(exact) + 1 / kappa) * (exact != 0)).all()


@pytest.mark.parametrize("language", ["python", "matlab", "julia"])
def test_divergence_is_warned_of_only_outside_the_proven_range(default_folder, tmp_path, language):
    if not shutil.which(TOOLS[language]):
        pytest.skip(f"needs {TOOLS[language]}")
    laws = load_laws(default_folder)
    line = {
        "python": "with warnings.catch_warnings(record=True) as seen: tune({}, {})\n"
        "print(*(each.message for each in seen))",
        "matlab": "lastwarn(''); tune({}, {}); disp(lastwarn());",
        "julia": "let io = IOBuffer(); Base.with_logger(Base.SimpleLogger(io)) do; tune({}, {}); "
        'end; println(replace(String(take!(io)), "\\n" => " ")) end',
    }[language]
    script = "\n".join(line.format(*call) for call in [(1, 50), (0.25, 400), (1, 2e6)])
    output = run_with(language, export(laws, language), script, tmp_path)
    fitted, proven, beyond = output.splitlines()
    assert not fitted and "may diverge" in beyond
    assert "still proven" in proven and "may diverge" not in proven


def test_the_law_itself_warns_of_divergence_only_outside_the_proven_range(default_folder):
    law = load_laws(default_folder).recommended()
    with pytest.warns(UserWarning, match="its rate is still proven$"):
        law.tune(0.25, 400)
    with pytest.warns(UserWarning, match="may diverge"):
        law.tune(1, 2e6)


@pytest.mark.parametrize("language", TOOLS)
def test_the_constants_are_stated_as_cases(default_folder, language):
    law = load_laws(default_folder)["free"]
    law = replace(law, theorem=replace(law.theorem, constants=((10.0, 2.0), (1e6, 3.0))))
    text = words(export(Laws({"free": law}, {}), language))
    assert "C is the first of these that applies: 2 up to kappa = 10, 3 up to" in text


def test_python_export_of_the_best_family(default_folder, capsys):
    module = python_module(default_folder, capsys)
    assert 'Family "or-a-admm"' in module["source"] and "did best on the" in module["source"]
    module = python_module(default_folder, capsys, "--family", "free")
    with warnings.catch_warnings(action="error"):
        assert module["tune"](4, 100) == (1 / 20, 0, 2)
    with pytest.warns(UserWarning, match=r"outside \[1, 1000\]"):
        module["tune"](1, 5000)
    for m, L in [(float("nan"), 1), (1, float("inf"))]:
        with pytest.raises(ValueError, match="0 < m <= L"):
            module["tune"](m, L)


def test_exported_rows_claim_no_more_than_their_certificates(default_folder, capsys):
    rows = python_module(default_folder, capsys, "--table", "--family", "or-a-admm")["TABLE"]
    assert rows[-1][0] == 1000
    for kappa, *parameters, rho, path in rows:
        proof = load_certificate(default_folder / path)
        assert kappa <= proof.kappa and proof.rho <= rho < proof.rho + 1e-3 * (1 - rho)
        assert parameters == list(proof.parameters.values())


@pytest.mark.parametrize("family", ["a-admm", "or-a-admm", "free"])
@pytest.mark.parametrize("flags", [[], ["--table"]], ids=["formulas", "table"])
def test_the_export_converges_as_certified_on_a_scaled_problem(
    default_folder, capsys, family, flags
):
    """Minimise x'Qx/2 + q'x + |z|_1 subject to Ax − z = c, with m ≠ 1 and A ≠ I."""
    module = python_module(default_folder, capsys, "--family", family, *flags)
    rng, size = np.random.default_rng(3), 8
    rotation = np.linalg.qr(rng.normal(size=(size, size)))[0]
    Q, A = np.diag(np.geomspace(5, 100, size)), rotation * np.linspace(3, 1.5, size)
    q, c = 8 * rng.normal(size=size), rng.normal(size=size)
    m, L = 5 / 3**2, 100 / 1.5**2
    nu1, nu2, alpha = module["tune"](m, L)
    if flags:
        rho = next(row[-2] for row in module["TABLE"] if L / m <= row[0])
    else:
        rho = certify(L / m, nu1 * m, nu2, alpha).rho

    z = u = z_prev = u_prev = np.zeros(size)
    states = []
    for _ in range(2000):
        z_hat, u_hat = z + nu2 * (z - z_prev), u + nu2 * (u - u_prev)
        x = np.linalg.solve(nu1 * Q + A.T @ A, A.T @ (z_hat + c - u_hat) - nu1 * q)
        y = alpha * (A @ x - c) + (1 - alpha) * z_hat + u_hat
        z_prev, u_prev = z, u
        z = np.sign(y) * np.maximum(np.abs(y) - nu1, 0)
        u = y - z
        states.append(y)
    np.testing.assert_allclose(Q @ x + q + A.T @ u / nu1, 0, atol=1e-9)
    errors = np.linalg.norm(np.array(states) - y, axis=1)
    steps = np.arange(int(np.log(1e-10) / np.log(rho)))
    if not flags:
        count, start = module["iterations"](m, L, 1e-6), np.hypot(*map(np.linalg.norm, (z, u)))
        z_k = np.sign(states[count - 1]) * np.maximum(np.abs(states[count - 1]) - nu1, 0)
        assert np.linalg.norm([z_k - z, states[count - 1] - z_k - u]) <= 1e-6 * start
    assert (errors[steps] <= 5 * errors[0] * rho**steps).all()

import ast
import dataclasses
import hashlib
import itertools
import json
import re
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest

from certifier import certify, load_certificate, verify
from certifier.support.errors import InputError
from search.export import main
from search.laws import FORMATS, Formula, Laws, export, load_laws
from tests.paths import FIXTURES
from tests.search.laws.languages import TOOLS, call_tune, run, run_with

PROBLEMS = [(1.0, 1.0), (0.3, 7.0), (2.5, 2500.0), (1e-3, 0.4)]
NASTY = 'a"""\'\n*/ %{ \\end{verbatim} $x_1^2 & #= é κ 日 \u202e coding: utf-7 ??/ \\'


@pytest.fixture
def awkward(default_folder):
    """A law with every kind of expression, and a name that is code in every language."""
    law = load_laws(default_folder)["a-admm"]
    texts = {
        "nu1": "2/(3*sqrt(kappa) + 1) - 1e-05*log(kappa)/kappa**(3/2)",
        "nu2": "1/(kappa + 1/3) + 1/kappa + sqrt(2)/7 - (kappa - 2)**2/kappa**3",
        "alpha": "29/20",
    }
    formulas = {name: Formula(text) for name, text in texts.items()}
    law = dataclasses.replace(law, family=NASTY, iteration=NASTY, formulas=formulas)
    return Laws({NASTY: law}, {})


@pytest.mark.parametrize("language", TOOLS)
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_every_language_gives_the_laws_numbers(awkward, tmp_path, language, table):
    law = dataclasses.replace(awkward[NASTY], formulas={}) if table else awkward[NASTY]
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
    law = dataclasses.replace(laws.best(), formulas={}) if table else laws.best()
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


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("table", [False, True], ids=["formulas", "table"])
def test_latex_compiles(default_folder, awkward, tmp_path, table):
    laws = Laws(load_laws(default_folder).families | awkward.families, {})
    (tmp_path / "law.tex").write_text(export(laws, "latex", table=table))
    run(["pdflatex", "-halt-on-error", "-no-shell-escape", "law.tex"], tmp_path)
    assert (tmp_path / "law.pdf").stat().st_size


@pytest.mark.parametrize("format", FORMATS)
def test_every_export_states_its_terms(default_folder, swept_folder, awkward, format):
    def prose(laws, table):
        text = export(laws, format, table=table)
        assert text.isascii()
        return " ".join(re.sub(r"^(#|//|%)", "", text, flags=re.M).split())

    formulas, table = (prose(load_laws(default_folder), table) for table in (False, True))
    for text in (formulas, table):
        assert "z_hat = z + nu2 (z - z_prev)" in text or r"\hat z_k &= z_k + \nu_2" in text
        assert "The usual ADMM penalty is" in text and "of full row rank" in text
        assert re.search(r"m_f/\\?sigma_\W*max\W*\(A\)\^2", text)
    assert "Theorem" in formulas and "[1, 1000]" in formulas
    assert "covers the rounding of the formulas" in formulas and "or-a-admm-law.json" in formulas
    swept = prose(load_laws(swept_folder), False)
    assert "certified only at sample points" in swept and "There is no theorem" in swept
    assert "Proven for every" in table and "Cost" in table
    assert prose(awkward, False)


def test_a_name_stays_text(awkward):
    tree = ast.parse(export(awkward, "python").encode())
    assert [type(node) for node in tree.body] == [ast.Import] * 2 + [ast.FunctionDef] * 3
    assert list(json.loads(export(awkward, "json"))["families"]) == [NASTY]
    assert all(line.isprintable() for line in awkward.summary())


def python_module(folder, capsys, *flags):
    assert main([str(folder), *flags]) == 0
    module = {"source": capsys.readouterr().out}
    exec(module["source"], module)
    return module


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


def test_bad_requests_get_one_line(default_folder, tmp_path):
    for arguments, cause in [
        ([tmp_path], "has no laws.json"),
        ([tmp_path / "gone"], "there is no folder"),
        ([default_folder, "--family", "fre"], "did you mean 'free'"),
        ([default_folder, "--format", "osqp", "--table"], "are for laws"),
    ]:
        with pytest.raises(InputError, match=f"^.*{cause}.*$"):
            main([*map(str, arguments)])
    for arguments, cause in [([tmp_path], "no laws.json"), ([".", "--format", "rust"], "invalid")]:
        command = [sys.executable, "-m", "search.export", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["format"], 3, "newer admm-tune"),
        (["families", "free", "formulas", "nu1"], "open('made', 'w')", "is not a formula"),
        (["families", "free", "formulas"], {"nu1": "1"}, "do not match its parameters"),
        (["families", "free", "kappa_range"], [1], "kappa_range cannot be"),
        (["families", "free", "table", 0, "rho"], "0.1); import os", "rho cannot be"),
        (["families", "free", "table", 0, "kappa"], 1e6, "not sorted"),
        (["families", "free", "table"], [], "table is empty"),
        (["families", "free", "checks", 0], {}, "kind is missing"),
        (["families", "free", "theorem", "constants"], [], "theorem does not fit"),
        (["families", "free", "theorem", "rate"], "2", "theorem does not fit"),
        (["families"], [], "families cannot be"),
    ],
)
def test_a_damaged_file_is_refused(default_folder, tmp_path, monkeypatch, path, value, cause):
    monkeypatch.chdir(tmp_path)
    place = document = json.loads((default_folder / "laws.json").read_text())
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    (tmp_path / "laws.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_laws(tmp_path)
    assert not (tmp_path / "made").exists()


def test_released_laws_export_byte_for_byte_as_they_did():
    laws = load_laws(FIXTURES / "quick-1")
    choices = itertools.product(FORMATS, (None, *laws.families), (False, True))
    text = "".join(export(laws, format, family, table=table) for format, family, table in choices)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("61c407da4558bd66ce38")


def test_a_stored_theorem_opens_verifies_and_exports(capsys):
    folder = FIXTURES / "laws-2"
    proof = verify(folder / load_laws(folder)["pr"].theorem.certificate).certificate
    assert python_module(folder, capsys)["rate"](2, 100) == pytest.approx(proof.rho_at(50))


def test_sorted_keys_do_not_reorder_the_results(default_folder, tmp_path):
    document = json.loads((default_folder / "laws.json").read_text())
    (tmp_path / "laws.json").write_text(json.dumps(document, sort_keys=True))
    assert "return nu1, nu2, alpha" in export(load_laws(tmp_path), "python")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(default_folder, tmp_path, encoding):
    text = (default_folder / "laws.json").read_text()
    (tmp_path / "laws.json").write_text(text, encoding=encoding, newline="\r\n")
    assert load_laws(tmp_path) == load_laws(default_folder)

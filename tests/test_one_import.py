"""`import admm_tune`: its names, their help, and what their results show."""

import inspect
import io
import json
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

import admm_tune
import certifier
import lasso_bench
from admm_tune import InputError, WorkError, certify, find_optimum, load_laws, sweep, verify
from search.space import Family, Fixed, Problem, Range
from tests.commands import run_in_process
from tests.paths import FIXTURES

SMALL = {"family": "a-admm", "trials": 4, "stop_after": "search", "workers": 0}


def python(code, folder):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=folder)


def settings():
    """Asking for the backend would choose one."""
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def test_the_import_loads_no_heavy_library(tmp_path):
    done = python("import sys, admm_tune; dir(admm_tune); print(*sys.modules)", tmp_path)
    loaded = set(done.stdout.split())
    assert "admm_tune" in loaded
    assert not loaded & {"ray", "mlflow", "optuna", "scipy", "sympy", "pandas", "matplotlib"}


def test_the_names_are_the_packages_own():
    assert set(admm_tune.__all__) <= set(dir(admm_tune))
    assert admm_tune.certify is certifier.certify
    assert admm_tune.image_class is certifier.image_class
    assert not hasattr(admm_tune, "certfy")


@pytest.mark.parametrize("name", admm_tune.__all__)
def test_help_explains_every_parameter(name):
    value = getattr(admm_tune, name)
    text = inspect.getdoc(value)
    assert text
    if value in (InputError, WorkError):
        return
    entries = re.findall(r"^\**([\w, ]+) : .+\n    \S", text, re.MULTILINE)
    explained = {each for entry in entries for each in entry.split(", ")}
    if inspect.isclass(value) and issubclass(value, admm_tune.TuningResult | admm_tune.Measurement):
        text += inspect.getdoc(admm_tune.TuningResult)
        explained = set(re.findall(r"`(\w+)`", text)) | set(re.findall(r"(?m)^(\w+) : ", text))
    public = [each for each in inspect.signature(value).parameters if not each.startswith("_")]
    assert [each for each in public if each not in explained] == []


def test_a_users_own_files_are_not_in_the_way(tmp_path):
    for name in ("search", "tracking", "conf"):
        (tmp_path / f"{name}.py").write_text("MINE = True\n")
    code = "import tracking, conf, admm_tune; print(admm_tune.find_optimum(4).rho, tracking.MINE)"
    done = python(code, tmp_path)
    assert done.stdout.split()[1:] == ["True"], done.stderr
    assert "`import search` now gives admm-tune's package" in done.stderr

    done = python("import search, admm_tune; admm_tune.certify; admm_tune.sweep", tmp_path)
    assert "search.py was imported under that name; rename yours" in done.stderr.splitlines()[-1]


def test_find_optimum_takes_a_number_or_a_problem():
    assert find_optimum(100).rho == pytest.approx(9 / 11, abs=1e-4)
    assert find_optimum(kappa=np.int64(4), family="a-admm").parameters["alpha"] == 1
    rules = {"nu1": Range(1 / 32, 32, True, -0.5), "nu2": Range(0, 0.999), "alpha": Fixed(1.6)}
    by_hand = find_optimum(Problem(Family("custom", "a-admm", rules), 4.0))
    assert find_optimum(4, alpha=1.6) == by_hand


@pytest.mark.parametrize("unit", [1e-6, 1, 3e5])
def test_find_optimum_answers_an_image_class_in_its_units(unit):
    P = unit * np.diag([1.0, 4.0, 100.0])
    A = np.array([[1.0, 0.0, 1.0], [0.0, 3.0, 1.0]])
    seen = admm_tune.image_class(P, A)
    best = find_optimum(seen, alpha=1.6)
    assert best.rho == pytest.approx(find_optimum(seen.kappa, alpha=1.6).rho, abs=1e-3)
    assert certify(**best.parameters, f=seen.slopes).rho == best.rho >= best.lower_bound
    assert find_optimum(seen.slopes, alpha=1.6) == best and "m=" in repr(best)
    assert find_optimum(seen, [best.parameters], alpha=1.6).rho <= best.rho + 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_optimum(admm_tune.image_class((1, 9), np.ones((3, 2)))), "rows.*solve"),
        (lambda: find_optimum((0, 9)), "needs m > 0"),
        (lambda: find_optimum((9, 1)), "0 ≤ m ≤ L"),
        (lambda: find_optimum((1, 9), problem_class="split"), "describe f alone"),
        (lambda: find_optimum(), "give the condition number once"),
        (lambda: find_optimum(0.5), "must be at least 1"),
        (lambda: find_optimum(9, family="fre"), "did you mean 'free'"),
        (lambda: find_optimum(9, family="free", alpha=1), "either family or alpha"),
        (lambda: find_optimum(9, [{"nu1": 1}]), "each with nu1, nu2, alpha"),
        (lambda: sweep(100), "kappa_range must be two numbers"),
        (lambda: sweep(engine="opern"), "did you mean 'operon'"),
        (lambda: sweep(stop_after="law"), "did you mean 'laws'"),
        (lambda: sweep(alpha=1, alpha_range=(1, 2)), "either alpha or alpha_range"),
        (lambda: load_laws(FIXTURES / "laws-2").plot("rate"), "did you mean 'rates'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_sweep_is_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loose = sweep(np.array([4, 9]), np.int64(2), **SMALL)
    assert loose.out is None and not list(tmp_path.iterdir())
    assert loose.laws is None and loose.lasso is None
    assert loose.trials.groupby("kappa")["rho"].min().tolist() == pytest.approx(loose.best["rho"])
    assert "admm" in set(loose.baselines["preset"])
    assert "kappa_range=(4, 9), points=2, trials=8" in repr(loose)

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in SMALL.items()]
    printed = run_in_process("search.run", "--kappa-range", 4, 9, "--points", 2, *flags).stdout
    pd.testing.assert_frame_equal(loose.best, pd.read_csv("results/best.csv"), check_exact=True)
    assert printed.startswith(f"{loose}\n\nPoints:")
    verbose = run_in_process(
        "search.run", "--kappa-range", 4, 9, "--points", 2, "--verbose", *flags
    )
    assert verbose.stdout.startswith(loose.to_text(verbose=True)) and len(verbose.stdout) > len(
        printed
    )

    assert loose.plot("nu2").axes[0].get_ylabel() == "ν₂"
    with pytest.raises(WorkError, match="no law or proven rate to draw"):
        loose.plot("proof")
    with pytest.raises(InputError, match="trials-a-admm"):
        loose.plot("pie")


@pytest.mark.parametrize(
    "draw",
    [
        lambda: certify(100, 0.1, 0.3, 1, eps=1e-4).plot(),
        lambda: certify(100, 0.1, 0, 1e9).plot(),
        lambda: certify(nu1=1, nu2=0, alpha=1, f=(0, np.inf)).plot(),
        lambda: load_laws(FIXTURES / "laws-2").plot(),
        lambda: load_laws(FIXTURES / "quick-1").plot("regret"),
        lambda: load_laws(FIXTURES / "quick-1").best().plot("nu1"),
    ],
)
def test_a_plot_keeps_its_look_and_leaves_the_users(draw):
    with matplotlib.rc_context({"savefig.dpi": 10, "font.size": 30}):
        before, png = settings(), io.BytesIO()
        figure = draw()
        figure.savefig(png)
        assert settings() == before
    assert int.from_bytes(png.getvalue()[16:20]) > 1000  # the width
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert np.isfinite(figure.axes[0].dataLim.ymax)
    assert not any("$" in tick.get_text() for tick in figure.axes[0].get_yticklabels())


def test_reprs_are_short_and_their_bounds_stay_bounds():
    result, laws = certify(100, 0.1, 0.3, 1, eps=1e-4), load_laws(FIXTURES / "laws-2")
    law_claim = verify(FIXTURES / "laws-2/certificates/pr-law.json")
    seen = admm_tune.image_class((1, 3), np.eye(2))
    data = lasso_bench.synthetic_data(rows=40, columns=30)
    benchmark = lasso_bench.run_benchmark(data=data)
    solution = lasso_bench.solve(data.F, data.B, 1)
    proofs = [result, result.certificate, verify(result.certificate)]
    others = [laws, laws.best(), law_claim, seen, data, benchmark, benchmark["admm"], solution]
    assert [text for text in map(repr, proofs + others) if len(text) > 300] == []
    assert all(f"iterations={result.iterations}," in repr(each) for each in proofs)

    def shown(value, name):
        return float(re.search(rf"\b{name}=([^,)]+)", repr(value))[1])

    assert shown(result, "lower_bound") <= result.lower_bound <= result.rho <= shown(result, "rho")
    assert shown(seen, "m") <= seen.m <= seen.L <= shown(seen, "L")
    from_csv = pd.read_csv(io.StringIO(benchmark.to_csv()))
    pd.testing.assert_frame_equal(benchmark.to_frame()[from_csv.columns], from_csv, atol=0.01)


def test_laws_as_a_frame():
    stored = json.loads((FIXTURES / "laws-2/laws.json").read_text())["families"]["pr"]
    row = load_laws(FIXTURES / "laws-2").to_frame().set_index("family").loc["pr"]
    assert row["nu1"] == stored["formulas"]["nu1"]
    assert row["proven_rate"] == stored["theorem"]["rate"]

import json
import math
import pickle
from dataclasses import replace

import pytest
import sympy

from certifier import InputError, WorkError, certify, get_algorithm, load_certificate, verify
from search.laws import export, fit_laws, load_laws
from search.optimum import find_optimum
from search.space import Family, Fixed, Problem, Range, regret
from tests.search.laws.helpers import BEST_KNOWN


def cited(laws):
    return {entry.certificate for law in laws for entry in (*law.checks, *law.table)}


def stored(folder):
    return {path.relative_to(folder).as_posix() for path in folder.glob("certificates/laws/*")}


def test_free_is_peaceman_rachford(default_folder):
    laws = load_laws(default_folder)
    assert laws.best().family == "free"
    exported = json.loads(export(laws, "json", "free"))["families"]["free"]["formulas"]
    assert exported == {"nu1": "1/sqrt(L*m)", "nu2": "0", "alpha": "2"}


@pytest.mark.parametrize("family", BEST_KNOWN)
def test_laws_are_short_and_near_the_best_known_rates(default_folder, family):
    laws = load_laws(default_folder)
    law = laws[family]
    assert law.target_met
    for text in json.loads(export(laws, "json"))["families"][family]["formulas"].values():
        assert len(list(sympy.preorder_traversal(sympy.sympify(text)))) <= 15
    for kappa, best in BEST_KNOWN[family].items():
        rho = certify(kappa, **{name: f(kappa) for name, f in law.formulas.items()}).rho
        assert regret(rho, best) <= (0.01 if kappa <= 1000 else 0.02)
        assert abs(regret(law.rate_estimate(kappa), rho)) < 0.05
    assert law.runners_up and all(other.formulas != law.formulas for other in law.runners_up)


def test_every_check_and_row_has_its_proof(default_folder):
    laws = load_laws(default_folder)
    assert cited(laws) == stored(default_folder)
    for law in laws:
        fitted = {point.kappa for point in law.points}
        assert {check.kind for check in law.checks} == {"fitted", "between", "beyond"}
        for check in law.checks:
            assert (check.kappa in fitted) == (check.kind == "fitted")
            assert (check.kappa == 10_000) == (check.kind == "beyond")
            assert check.parameters == {n: f(check.kappa) for n, f in law.formulas.items()}
        for entry in (*law.checks, *law.table):
            proof = verify(default_folder / entry.certificate).certificate
            assert (proof.kappa, proof.rho) == (entry.kappa, entry.rho)
            assert proof.parameters == entry.parameters


@pytest.mark.parametrize(("kappa", "alpha"), [(5, 1.1), (8, 1.93), (60, 1.6), (700, 1.33)])
def test_one_law_for_any_alpha(swept_folder, admm_family, kappa, alpha):
    law = load_laws(swept_folder)["any-alpha"]
    best = find_optimum(Problem(admm_family("one", Fixed(alpha)), kappa)).rho
    assert regret(certify(kappa, **law.tune(1, kappa, alpha=alpha)).rho, best) <= 0.03
    between = {check.swept["alpha"] for check in law.checks if check.kind == "between"}
    assert not law.theorem and "a law in kappa alone" in str(law)
    assert between and not between & {point.swept["alpha"] for point in law.points}


@pytest.mark.parametrize("kappas", [[100], [10, 1000], [50, 50.5, 51], [1e3, 1e4, 1e5, 1e6]])
def test_few_points_and_other_ranges(tmp_path, admm_family, best_points, fit, kappas):
    law = fit(best_points(admm_family("a", Fixed(1.6)), kappas), tmp_path)["a"]
    assert law.kappa_range == (kappas[0], kappas[-1])
    assert law.worst_regret() <= 0.01
    assert load_laws(tmp_path)["a"] == law


def test_a_law_keeps_to_the_search_range(tmp_path, admm_family, best_points, fit):
    law = fit(best_points(admm_family("a", Range(1, 1.8)), [10, 100, 1000]), tmp_path)["a"]
    assert all(1.7 < check.parameters["alpha"] <= 1.8 for check in law.checks)


def test_a_refit_is_repeatable_and_leaves_nothing_stale(tmp_path, admm_family, best_points, fit):
    def scattered(function, items):
        copies = pickle.loads(pickle.dumps((function, list(items))))
        return [copies[0](item) for item in reversed(copies[1])][::-1]

    points = best_points(admm_family("../a: b\\c", Fixed(1)), [10, 100, 1000])
    fit(best_points(admm_family("former", Fixed(2)), [30]), tmp_path / "a")
    laws = fit(points, tmp_path / "a", seed=5)
    fit(points[::-1], tmp_path / "b", seed=5, map_tasks=scattered)
    assert (tmp_path / "a/laws.json").read_text() == (tmp_path / "b/laws.json").read_text()
    assert stored(tmp_path / "a") == cited(laws)


def test_a_failed_engine_keeps_the_former_laws(tmp_path, admm_family, best_points, fit, no_julia):
    points = best_points(admm_family("a", Fixed(2)), [10, 100])
    former = fit(points[:1], tmp_path)
    with pytest.raises(WorkError, match="install that Julia"):
        fit_laws(points, tmp_path, engine="pysr")
    with pytest.raises(InputError, match="did you mean 'operon'"):
        fit_laws(points, tmp_path, engine="operan")
    assert load_laws(tmp_path) == former and stored(tmp_path) == cited(former)


def test_pysr_fronts_give_a_law(tmp_path, admm_family, best_points, stub_julia):
    points = best_points(admm_family("a", Fixed(1)), [10, 30, 100, 1000])
    law = fit_laws(points, tmp_path, engine="auto")["a"]
    assert law.engine == "pysr" and law.target_met


def test_points_that_do_not_converge_are_left_out(tmp_path, admm_family, best_points, fit):
    good = best_points(admm_family("some", Fixed(2)), [10, 100, 300, 1000])
    good[2:] = replace(good[2], rho=None), replace(good[3], rho=1.2)
    bad = replace(good[3], problem=Problem(admm_family("none", Fixed(4)), 10))
    laws = fit([*good, bad], tmp_path)
    assert laws["some"].kappa_range == (10, 100)
    assert "none: no law" in laws.summary()[-1]
    with pytest.raises(WorkError, match="has no law"):
        export(load_laws(tmp_path), "python", "none")


def test_a_missed_target_is_said(tmp_path, admm_family, best_points, fit):
    points = best_points(admm_family("a", Fixed(1)), [10, 100, 1000])
    laws = fit(points, tmp_path, max_nodes=7, regret_target=0.0001, effort=0.05)
    assert not laws["a"].target_met
    assert "no formula meets" in laws.summary()[-1] and "--table" in laws.summary()[-1]
    assert "MISSES" in export(laws, "python")


def test_the_table_replaces_formulas_that_are_worse(tmp_path, best_points, fit):
    # The best step, 2/(κ + 1), has no short form in a range that is not scaled by 1/κ.
    family = Family("mg", "gradient-descent", {"step": Range(0.01, 0.3)})
    laws = fit(best_points(family, [10, 15, 22, 33]), tmp_path, max_nodes=5, between_checks=3)
    law = laws["mg"]
    assert not law.formulas and not law.target_met and law.runners_up
    assert "No formula met" in export(load_laws(tmp_path), "python")
    assert law.tune(2, 20)["step"] == law.table[0].parameters["step"] / 2
    assert stored(tmp_path) == cited(laws)


def test_a_users_algorithm_exports_after_its_file_is_gone(tmp_path, best_points, fit):
    file = tmp_path / "mine.py"
    file.write_text(
        "from certifier import LureSystem\n"
        "def descent(kappa, end, m):\n"
        "    'x = x − end·m ∇f(x)'\n"
        "    return LureSystem([[1]], [[-end * m]], [[1]], [[0]], {'f': (1, kappa)})\n",
        encoding="utf-8",
    )
    rules = {"end": Range(0.5, 2.5), "m": Fixed(1, kappa_power=-1)}
    family = Family("mine", get_algorithm(f"{file}:descent"), rules)
    file.unlink()
    fit(best_points(family, [3, 10, 30, 100, 300]), tmp_path)
    laws, module = load_laws(tmp_path), {}
    exec(export(laws, "python"), module)
    assert math.prod(module["tune"](1, 50)) == pytest.approx(2 / 51, rel=0.01)
    assert verify(tmp_path / laws["mine"].theorem.certificate).certificate.stated_system
    assert load_certificate(tmp_path / laws["mine"].table[0].certificate).kappa == 3


def test_a_family_with_nothing_to_search(tmp_path, best_points, fit):
    family = Family("plain", "a-admm", {"nu1": Fixed(1, -0.5), "nu2": Fixed(0), "alpha": Fixed(1)})
    law = fit(best_points(family, [10, 100, 1000]), tmp_path)["plain"]
    assert [str(f) for f in law.formulas.values()] == ["1/sqrt(kappa)", "0", "1"]
    assert law.target_met

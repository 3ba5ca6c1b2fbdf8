import dataclasses
import json
import math
import pickle

import pytest
import sympy

from certifier import certify, get_algorithm, load_certificate, verify
from certifier.support.errors import InputError, WorkError
from search.laws import Formula, LawSettings, export, fit_laws, load_laws
from search.laws.evidence import FittedPoint
from search.laws.finding.bounds import stays_in_bounds
from search.laws.finding.symmetry import resolve_mirrors
from search.laws.fit_domain import Scope, serial_map
from search.laws.names import theorem_paths
from search.laws.proving.best_rates import best_rates
from search.laws.proving.theorem import prove
from search.optimum import find_optimum
from search.space import BestPoint, Family, Fixed, Problem, Range, regret

BEST_KNOWN = {
    "a-admm": {2: 0.42375, 10: 0.65398, 100: 0.86549, 1000: 0.95424, 10000: 0.98519},
    "or-a-admm": {2: 0.30389, 10: 0.57431, 100: 0.83616, 1000: 0.94449, 10000: 0.98206},
}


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


@pytest.mark.parametrize("family", [*BEST_KNOWN, "free"])
def test_each_law_is_a_theorem_on_its_range_and_beyond(default_folder, family):
    law = load_laws(default_folder)[family]
    theorem = law.theorem
    assert theorem.certificate == f"certificates/{family}-law.json"
    proof = verify(default_folder / theorem.certificate).certificate
    assert proof.formulas == {name: formula.text for name, formula in law.formulas.items()}
    assert (proof.rate, tuple(proof.kappa_range)) == (theorem.rate.text, (1, 1e6))
    assert theorem.kappa_range == (1, 1e6) and law.proven_regret <= 0.015
    for kappa in (1, 1.7, 37.7, 1000, 1000.1, 1e6, *(cell.high for cell in proof.cells)):
        count = proof.iterations(kappa, 1e-4)
        assert count <= theorem.iterations(kappa, 1e-4) <= 1.04 * count + 1
    for kappa, best in BEST_KNOWN.get(family, {}).items():
        assert 0 <= regret(theorem.rate(kappa), best) <= 0.015
    assert "proven for every kappa from 1 to 1e+06" in law.summary()[2]


def test_a_formula_that_cannot_be_proven_loses(tmp_path, admm_family, best_points, fit):
    offered = []

    def refusing_the_first(function, items):
        if function is prove:
            offered.append(items[0][1])
            if len(offered) == 1:
                return [(None, "refused")]
        return serial_map(function, items)

    points = best_points(admm_family("a", Fixed(1)), [10, 100, 1000])
    law = fit(points, tmp_path, map_tasks=refusing_the_first)["a"]
    assert law.theorem and not law.unproven and law.formulas == offered[1] != offered[0]


def test_without_a_theorem_the_samples_and_the_table_remain(tmp_path, best_points, fit):
    rules = {"nu1": Fixed(1, -0.4), "nu2": Fixed(0), "alpha": Fixed(1)}  # not rational in √κ
    (stale := tmp_path / "certificates/odd-law.json").parent.mkdir()
    stale.touch()
    laws = fit(best_points(Family("odd", "a-admm", rules), [10, 100]), tmp_path)
    assert laws["odd"].formulas and laws["odd"].table and not laws["odd"].theorem
    assert not stale.exists()
    assert "proven at those samples only: the proof on the whole range failed" in laws.summary()[3]
    assert "There is no theorem" in export(laws, "json") and "def rate" not in export(
        laws, "python"
    )


@pytest.mark.parametrize(
    ("problem_class", "assumptions"),
    [
        ("split", "f is m-strongly convex, and g is convex and L-smooth"),
        ("both", "f is m-strongly convex and L-smooth, and g is m-strongly convex and L-smooth"),
    ],
)
def test_a_law_on_another_class_says_so(tmp_path, best_points, fit, problem_class, assumptions):
    rules = {"nu1": Fixed(1, -0.5), "nu2": Fixed(0), "alpha": Fixed(1.5)}
    laws = fit(best_points(Family("a", f"a-admm@{problem_class}", rules), [10, 100]), tmp_path)
    assert laws["a"].theorem.assumptions == assumptions
    assert "L_g/sigma_min(B)^2" in export(laws, "json")
    values = laws["a"].tune(3, 150)
    slopes = {"split": [(3, math.inf), (0, 150)], "both": [(3, 150)] * 2}[problem_class]
    rho = certify(**values, f=slopes[0], g=slopes[1]).rho
    assert 0 <= regret(laws["a"].theorem.rate(50), rho) < 0.02


def test_names_that_clash_get_a_proof_each():
    assert [*theorem_paths(["A b", "a-b", "a-b-2"]).values()] == [
        f"certificates/{stem}-law.json" for stem in ("a-b", "a-b-2", "a-b-2-2")
    ]


def test_best_rates_are_interpolated_only_where_they_are_smooth(admm_family):
    def rate(kappa):
        return max(0.45, 1 - 2 / (kappa**0.5 + 1))  # with a kink near κ = 7

    def searching(_, tasks):
        searched.extend(problem.kappa for problem, _ in tasks)
        return [BestPoint(problem, start, rate(problem.kappa), 0) for problem, start in tasks]

    values, searched = {"nu1": 0.1, "nu2": 0, "alpha": 2}, []
    points = [FittedPoint(k, {}, values, rate(k), False) for k in (2 * 1.44**i for i in range(16))]
    scope = Scope(admm_family("a", Fixed(2)), points, LawSettings())
    for best in best_rates(scope, searching)["between"]:
        assert abs(regret(best.rho, rate(best.problem.kappa))) < 5e-4
    assert 2 <= len(searched) <= 5


def test_the_table_costs_no_more_than_it_states(default_folder):
    law = load_laws(default_folder)["free"]
    for below, row in zip(law.table, law.table[1:], strict=False):
        root = math.sqrt(below.kappa)
        assert regret(row.rho, (root - 1) / (root + 1)) <= law.table_regret + 1e-3


@pytest.mark.parametrize(("kappa", "alpha"), [(5, 1.1), (8, 1.93), (60, 1.6), (700, 1.33)])
def test_one_law_for_any_alpha(swept_folder, admm_family, kappa, alpha):
    law = load_laws(swept_folder)["any-alpha"]
    best = find_optimum(Problem(admm_family("one", Fixed(alpha)), kappa)).rho
    assert regret(certify(kappa, **law.tune(1, kappa, alpha=alpha)).rho, best) <= 0.03
    between = {check.swept["alpha"] for check in law.checks if check.kind == "between"}
    assert not law.theorem and "a law in kappa alone" in law.summary()[2]
    assert between and not between & {point.swept["alpha"] for point in law.points}


def test_mirrored_optima_end_on_one_side(admm_family, best_points):
    family = admm_family("a", Fixed(1))
    points = []
    for side, best in zip([1, -1, 1], best_points(family, [20, 50, 100]), strict=True):
        kappa = best.problem.kappa
        size = math.exp(side * abs(math.log(best.parameters["nu1"] * kappa**0.5)))
        parameters = {**best.parameters, "nu1": size / kappa**0.5}
        points.append(FittedPoint(kappa, {}, parameters, best.rho, False))
    resolved = resolve_mirrors(family, points, serial_map)
    assert [point.mirrored for point in resolved] == [True, False, True]
    assert all(point.parameters["nu1"] * point.kappa**0.5 < 1 for point in resolved)


@pytest.mark.parametrize(
    ("text", "is_admitted"),
    [
        ("0.3 - 0.1/sqrt(kappa)", True),
        ("0.3 + 1e-12/(kappa - 17.123)", False),  # a pole that no grid would notice
        ("0.3 + 1e-12/(kappa**2 - 14.2*kappa + 50.41)", False),  # and with no change of sign
        ("0.3 - 0.4/sqrt(kappa)", False),  # negative at κ = 1
        ("0.2*log(kappa)", False),  # above its range, a decade beyond
    ],
)
def test_poles_and_values_out_of_range_are_rejected(admm_family, text, is_admitted):
    points = [FittedPoint(kappa, {}, {}, 0.5, False) for kappa in (1, 10, 100)]
    scope = Scope(admm_family("a", Fixed(1)), points, LawSettings())
    assert stays_in_bounds(Formula(text).expr, "nu2", scope) == is_admitted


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
    good[2:] = dataclasses.replace(good[2], rho=None), dataclasses.replace(good[3], rho=1.2)
    bad = dataclasses.replace(good[3], problem=Problem(admm_family("none", Fixed(4)), 10))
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
    (file := tmp_path / "mine.py").write_text(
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

"""The checker against proofs that are broken on purpose, and the reader against damaged files."""

import copy
import json
import random
from dataclasses import replace
from fractions import Fraction
from math import inf

import numpy as np
import pytest

from certifier import InputError, WorkError, get_algorithm, load_certificate, verify
from certifier.kernel import bounds
from certifier.kernel.exact import is_positive_semidefinite
from certifier.witness import worst_quadratic
from tests.paths import FIXTURES

FOLDER = FIXTURES / "certificates-2"
KINDS = {  # what each file proves: its guarantee and its iterations
    "split-budget": ("linear", 56),
    "sublinear": ("sublinear", None),
    "own-sublinear": ("sublinear", None),
    "davis-yin": ("linear", None),
    "operator-rate": ("linear", 70),
    "operator-sublinear": ("sublinear", None),
}
BOUNDS = [name for name in KINDS if name != "davis-yin"]


def fields_of(kind):
    """Without the witness, which would give most false claims away before the proof does."""
    fields = json.loads((FOLDER / f"{kind}.json").read_text())
    del fields["witness"], fields["lower_bound"]
    return fields


def check(fields, folder):
    (folder / "proof.json").write_text(json.dumps(fields))
    return verify(folder / "proof.json")


def bound_of(kind):
    certificate = load_certificate(FOLDER / f"{kind}.json")
    bound = certificate.budget.bound if certificate.budget else certificate.proof
    system = certificate.system(bound)
    window = bounds.integer_window(system, bound.order)
    return system, bound, bounds.inequalities(system, window, bound.rho == 1)


def changed(bound, number, value):
    unknowns = list(bound.unknowns)
    unknowns[number - 2] = value
    return replace(bound, unknowns=unknowns)


@pytest.mark.parametrize("kind", KINDS)
def test_saved_proofs_of_each_kind_verify_and_are_saved_as_they_were(kind):
    claim = verify(FOLDER / f"{kind}.json")
    assert (claim.guarantee, claim.iterations) == KINDS[kind]
    assert claim.certificate.to_json() == (FOLDER / f"{kind}.json").read_text()


@pytest.mark.parametrize(
    ("kind", "path", "value"),
    [
        ("split-budget", "algorithm", "a-admm"),
        ("split-budget", "kappa", 110),
        ("split-budget", "budget.iterations", 55),
        ("split-budget", "budget.iterations", 0),
        ("split-budget", "budget.eps", 5e-5),
        ("split-budget", "budget.rho", 0.8),
        ("split-budget", "budget.rho", 1),
        ("split-budget", "budget.rho", -0.9),
        ("split-budget", "budget.constant", 1),
        ("split-budget", "budget.constant", -100),
        ("split-budget", "budget.order", 0),
        ("sublinear", "rho", 0.9999999),
        ("sublinear", "constant", 1),
        ("sublinear", "parameters.alpha", 2),
        ("sublinear", "parameters.nu2", 0.3),
        ("sublinear", "fixed_points", []),
        ("sublinear", "fixed_points", np.eye(6).tolist()),
        ("sublinear", "fixed_points", [[1, 0]]),
        ("own-sublinear", "system.slopes", [["f", "0", "3"], ["g", "0", "inf"]]),
        ("davis-yin", "slopes.h", [0, 50]),
        ("davis-yin", "slopes.f", [0, 10]),
        ("operator-rate", "rho", 0.5),
        ("operator-rate", "rho", 1),
        ("operator-rate", "constant", 0.5),
        ("operator-rate", "slopes.K", [0, 2]),
        ("operator-rate", "slopes.K", [1, 3]),
        ("operator-rate", "budget.iterations", 69),
        ("operator-sublinear", "slopes.K", [0, 3]),
    ],
)
def test_a_false_claim_is_rejected(kind, path, value, tmp_path):
    fields = inner = fields_of(kind)
    *parents, key = path.split(".")
    for parent in parents:
        inner = inner[parent]
    inner[key] = value
    with pytest.raises(WorkError, match="does not prove"):
        check(fields, tmp_path)


@pytest.mark.parametrize("kind", BOUNDS)
def test_each_condition_of_a_bound_is_checked(kind):
    system, bound, (shrinks, floor, start) = bound_of(kind)

    def flaw(number, value):
        return bounds.bound_flaw(system, changed(bound, number, value))

    for inequality in (shrinks, floor, start):
        assert "negative" in flaw(inequality.signed[0], -1e-300)
        for number in inequality.square.diagonal():
            assert "operator's multipliers" in flaw(number, -1e-300)
    assert "linear conditions" in flaw(shrinks.signed[0] - 1, 1e9)  # V's last coefficient of φ
    assert "shown to shrink" in flaw(shrinks.signed[0], 1e9)
    assert "shown to be large enough" in flaw(floor.signed[0], 1e9)
    assert "shown to start below" in flaw(start.signed[0], 1e9)
    # A tiny V with a tiny constant keeps all but its hold on the error, or on the residual.
    unknowns = [Fraction(number) / 4**10 for number in bound.unknowns]
    tiny = replace(bound, unknowns=unknowns, constant=bound.constant / 2**10)
    assert ("shrink" if bound.rho == 1 else "large enough") in bounds.bound_flaw(system, tiny)


@pytest.mark.parametrize("kind", ["sublinear", "own-sublinear", "operator-sublinear"])
def test_a_sublinear_proof_must_be_exact(kind):
    system, bound, _ = bound_of(kind)
    solved = [k for k, number in enumerate(bound.unknowns, 2) if isinstance(number, Fraction)]
    assert solved
    for number in solved[::3]:
        nudged = bound.unknowns[number - 2] + Fraction(1, 10**60)
        assert bounds.bound_flaw(system, changed(bound, number, nudged))


def test_whole_numbers_may_be_written_with_a_point(tmp_path):
    fields = json.loads(json.dumps(fields_of("split-budget")), parse_int=float)
    assert check(fields, tmp_path).iterations == 56


def test_a_budget_cannot_be_moved_to_a_class_without_a_rate():
    _, bound, _ = bound_of("split-budget")
    values = fields_of("split-budget")["parameters"]
    system = get_algorithm("a-admm").on_slopes({"f": (1, inf)}).exact_system(1, values, "ozf")
    assert bounds.bound_flaw(system, bound)


def test_hints_cannot_hide_a_negative_direction():
    def semidefinite(matrix, *hints):
        return is_positive_semidefinite(*(np.array(M, dtype=object) for M in (matrix, hints)))

    assert semidefinite([[1, -1], [-1, 1]], [1, 1], [2, 2], [0, 0], [1, 0])
    assert not semidefinite([[0, 1], [1, 5]], [1, 0])  # the form is 0 there, but not least
    assert not semidefinite([[1, -1, 0], [-1, 1, 0], [0, 0, -1]], [1, 1, 0], [2, 2, 0], [0, 0, 1])


JUNK = [
    *(None, True, 0, -1, 1, 2, 7, 0.5, 5e-324, 1e308, 1e400, 10**400, float("nan")),
    *("", "x", "inf", "1/0", "-1/3", "1e999999999", "9" * 700, "1/" + "7" * 700, "ozf", "\ud800"),
    *([], [[]], [0], [0, 0], [0, "inf"], [["x"]], {}, {"f": {}}, {"K": [0, 1]}, "fista@both"),
]


def damaged(fields, rng):
    """One value, at any depth, is replaced, removed, doubled or taken from elsewhere."""
    fields = parent = copy.deepcopy(fields)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.75):
            break
        parent = parent[key]
    if (action := rng.random()) < 0.1:
        del parent[key]
    elif action < 0.2 and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = copy.deepcopy(rng.choice([*fields.values()] if action < 0.3 else JUNK))
    return fields


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_is_refused_in_one_line_or_still_true(kind, tmp_path, count=80):
    rng, original = random.Random(kind), json.loads((FOLDER / f"{kind}.json").read_text())
    refused = 0
    for _ in range(count):
        try:
            claim = check(damaged(original, rng), tmp_path)
        except (InputError, WorkError) as error:
            assert str(error).isprintable() and len(str(error)) < 500
            refused += 1
        else:
            assert str(claim).encode()
            assert claim.rho >= worst_quadratic(claim.system).rate - 1e-7
    assert refused > 0.8 * count


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"order": 6}, "from 0 to 5"),
        ({"unknowns": [f"1/{10**600 + k}" for k in range(1000)]}, "beyond the limits"),
        ({"fixed_points": [[0] * 6] * 65}, "beyond the limits"),
        ({"kappa": 10}, "both a kappa and the slopes"),
        ({"method": "ozf"}, "has the method 'lifted'"),
        ({"algorithm": "a-admm@split"}, "has its class already"),
    ],
)
def test_files_beyond_the_limits_are_refused_before_any_check(change, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        check(fields_of("sublinear") | change, tmp_path)

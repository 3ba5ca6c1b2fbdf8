"""Saved proofs with a constant, a count or a class verify, and false or damaged ones do not."""

import copy
import json
import random

import numpy as np
import pytest

from certifier import InputError, WorkError, verify
from certifier.witness import worst_quadratic
from tests.certifier.bound_fixtures import FOLDER, KINDS, fields_of


def check(fields, folder):
    (folder / "proof.json").write_text(json.dumps(fields))
    return verify(folder / "proof.json")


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


def test_whole_numbers_may_be_written_with_a_point(tmp_path):
    fields = json.loads(json.dumps(fields_of("split-budget")), parse_int=float)
    assert check(fields, tmp_path).iterations == 56


JUNK = [
    *(None, True, 0, -1, 1, 2, 7, 0.5, 5e-324, 1e308, 1e400, 10**400, float("nan")),
    *("", "x", "inf", "1/0", "-1/3", "1e999999999", "9" * 700, "1/" + "7" * 700, "ozf", "\ud800"),
    *([], [[]], [0], [0, 0], [0, "inf"], [["x"]], {}, {"f": {}}, {"K": [0, 1]}, "fista@both"),
]


def damaged(fields, rng):
    """Return a copy of the fields with one value, at any depth, replaced, removed or doubled."""
    fields = parent = copy.deepcopy(fields)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.75):
            break
        parent = parent[key]
    action = rng.random()
    if action < 0.1:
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

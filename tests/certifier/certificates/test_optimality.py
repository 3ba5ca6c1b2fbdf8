"""A proven lower bound on all tunings is true and close, and a false one is refused."""

import json
import math

import numpy as np
import pytest

from certifier import InputError, WorkError, certify, lower_bound, prove_optimality, verify
from certifier.kernel.optimality.check import AXES
from tests.commands import run_in_process


@pytest.fixture(scope="module", params=[1, 1.45, 1.6, 0.7])
def proof(request):
    return prove_optimality(request.param, (1, 1e6))


@pytest.fixture
def edited(tmp_path):
    def verified(proof, change):
        fields = json.loads(proof.to_json())
        change(fields, fields["pieces"][-1])
        (tmp_path / "edited.json").write_text(json.dumps(fields))
        return verify(tmp_path / "edited.json")

    return verified


def test_no_rate_on_random_points_is_below_the_bound(proof):
    rng, alpha = np.random.default_rng(3), float(proof.alpha)
    for count in range(1500):
        kappa, near = 10 ** rng.uniform(0, 6), rng.random() < 0.7
        nu1 = kappa**-0.5 * math.exp(rng.normal(0, 0.1 if near else 2))
        nu2 = rng.uniform(0, 0.5) if near else rng.exponential(1)
        values, least = {"nu1": nu1, "nu2": nu2, "alpha": alpha}, proof.lower_bound_at(kappa)
        assert lower_bound(kappa, values) >= least
        if count < 25:
            assert (certify(kappa, parameters=values).rho or math.inf) >= least


@pytest.mark.parametrize("kappa", [20, 137, 1e4, 1e6])
def test_the_bound_is_close_to_a_rate_that_is_reached(proof, kappa):
    tunings = ({"nu1": kappa**-0.5, "nu2": nu2} for nu2 in np.linspace(0, 0.5, 501))
    best = min(lower_bound(kappa, each | {"alpha": float(proof.alpha)}) for each in tunings)
    least = proof.lower_bound_at(kappa)
    assert 0 <= (best - least) / (1 - least) < 0.015


def test_an_untouched_file_verifies(proof, edited):
    assert edited(proof, lambda *_: None).certificate.bounds == proof.bounds


def test_a_raised_bound_is_refused(proof, edited):
    def raised(_, piece):
        piece["gap"][0] = f"{0.98 * float(piece['gap'][0]):.4f}"

    with pytest.raises(WorkError, match="does not reach the bound"):
        edited(proof, raised)


@pytest.mark.parametrize("place", [0, 1, 7, -1])
def test_a_missing_box_is_refused(proof, edited, place):
    def without(_, piece):
        words = piece["boxes"].split()
        del words[[n for n, word in enumerate(words) if word not in AXES][place]]
        piece["boxes"] = " ".join(words)

    with pytest.raises(WorkError, match="rejected"):
        edited(proof, without)


@pytest.mark.parametrize("wrong", ["below", "product", "0", "9999999", "-3", "w2"])
def test_a_wrong_witness_is_refused(proof, edited, wrong):
    def replaced(_, piece):
        piece["boxes"] = piece["boxes"].replace("above", wrong)

    with pytest.raises(WorkError, match="witness"):
        edited(proof, replaced)


@pytest.mark.parametrize(
    "change",
    [
        lambda fields, _: fields.update(alpha="1.9"),
        lambda fields, _: fields["pieces"].pop(1),
        lambda _, piece: piece.update(boxes=""),
        lambda _, piece: piece.update(boxes=piece["boxes"] + " above"),
    ],
)
def test_other_false_claims_are_refused(proof, edited, change):
    with pytest.raises(WorkError, match="rejected"):
        edited(proof, change)


def test_the_command_gives_the_bound_at_a_kappa(proof, tmp_path):
    file = tmp_path / "proof.json"
    proof.save(file)
    done = run_in_process("certifier", "verify", file, "--kappa", 400, "--json")
    assert json.loads(done.stdout)["lower_bound"] == proof.lower_bound_at(400)
    with pytest.raises(InputError, match="outside the proven range"):
        proof.lower_bound_at(2e6)


def test_where_nothing_converges_the_bound_is_above_one():
    assert prove_optimality(3, (100, 1e4)).lower_bound_at(1000) > 1


@pytest.mark.parametrize(
    ("alpha", "kappa_range"),
    [(2.1, (20, 1e6)), (3, (2, 4)), (1.6, (5, 5.001)), (1.5, (1, 1.000001)), (0.01 / 3, (30, 40))],
)
def test_an_unusual_alpha_or_range_gets_a_true_bound(alpha, kappa_range):
    proof = prove_optimality(alpha, kappa_range)
    assert float(proof.alpha) == alpha
    kappa = kappa_range[0]
    tunings = [{"nu1": kappa**-0.5, "nu2": nu2, "alpha": alpha} for nu2 in np.linspace(0, 1, 101)]
    assert 0 < proof.lower_bound_at(kappa) <= min(lower_bound(kappa, each) for each in tunings)


def test_an_alpha_that_a_file_cannot_state_is_refused():
    with pytest.raises(InputError, match="too small"):
        prove_optimality(1e-12 / 3, (2, 4))

"""The exact check of a proof with a stated constant, against proofs that are broken on purpose."""

from dataclasses import replace
from fractions import Fraction
from math import inf

import pytest

from certifier import get_algorithm, load_certificate
from certifier.kernel import bounds
from tests.certifier.bound_fixtures import FOLDER, KINDS, fields_of

BOUNDS = [name for name in KINDS if name != "davis-yin"]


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


def test_a_budget_cannot_be_moved_to_a_class_without_a_rate():
    _, bound, _ = bound_of("split-budget")
    values = fields_of("split-budget")["parameters"]
    system = get_algorithm("a-admm").on_slopes({"f": (1, inf)}).exact_system(1, values, "ozf")
    assert bounds.bound_flaw(system, bound)

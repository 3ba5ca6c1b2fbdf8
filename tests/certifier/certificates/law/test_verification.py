"""A tuning law's certificate file verifies, and any change to it is detected."""

import copy
import json
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

from certifier import InputError, WorkError, load_certificate, verify
from certifier.kernel.law import check
from tests.commands import run_in_process
from tests.paths import FIXTURES

ADMM, OWN = (FIXTURES / f"law-proofs-1/{name}-law.json" for name in ("a-admm", "own"))


def edited(tmp_path, source, changes):
    """Write a copy of a JSON file with new values at paths such as ("cells", 0, "low").

    A value that is a function is applied to the old value. Return the copy's path.
    """
    fields = json.loads(source.read_text())
    for (*parents, key), value in changes.items():
        place = fields
        for parent in parents:
            place = place[parent]
        place[key] = value(place[key]) if callable(value) else value
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(fields))
    return path


def paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 3)):
            yield from paths(value[key], (*path, key))


def test_format_1_verifies_without_a_solver():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['clarabel', 'scs', 'scipy', 'sympy']));"
        "import certifier; print(*map(certifier.verify, sys.argv[1:]))"
    )
    text = subprocess.check_output([sys.executable, "-X", "utf8", "-c", script, ADMM, OWN]).decode()
    assert "for every kappa from 4 to 1000, for a-admm" in text
    assert "nu2 = 1/3 - 0.16/sqrt(kappa)" in text
    assert "from 4 to 100, for the Lur'e system stated in the file" in text


def test_the_command_says_what_holds_at_one_kappa():
    fields = json.loads(
        run_in_process("certifier", "verify", ADMM, "--kappa", 100, "--json").stdout
    )
    assert fields["valid"] and fields["kappa_range"] == [4, 1000]
    assert fields["parameters"] == pytest.approx({"nu1": 0.1, "nu2": 1 / 3 - 0.016, "alpha": 1})
    assert 0.86549 < fields["rho"] < 0.8668
    assert "At kappa = 9: step" in run_in_process("certifier", "verify", OWN, "--kappa", 9).stdout
    for kappa in (3.99, 100.01):
        done = run_in_process("certifier", "verify", OWN, "--kappa", kappa, code=2)
        assert "outside the proven range" in done.stderr


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({("kappa_range", 1): 1000.001}, "do not fill"),
        ({("kappa_range", 1): 999}, "do not fill"),
        ({("kappa_range", 0): 5}, "do not fill"),
        ({("cells", 1, "low"): 16.000001}, "do not fill"),
        ({("cells",): lambda cells: cells[1:]}, "do not fill"),
        ({("cells",): lambda cells: cells[::-1]}, "do not fill"),
        ({("kappa_range", 0): 2, ("cells", 0, "low"): 2}, "from 2 to 16"),
        ({("kappa_range", 1): 1e5, ("cells", 1, "high"): 1e5}, "from 16 to 100000"),
        ({("rate",): lambda rate: f"{rate} - 0.01/sqrt(kappa)"}, "not shown to|linear cond"),
        ({("rate",): "1.5"}, "between 0 and 1"),
        ({("rate",): lambda rate: f"-({rate})"}, "between 0 and 1"),
        ({("rate",): lambda rate: f"{rate} + 0/(kappa - 7)"}, "between 0 and 1"),
        ({("formulas", "nu2"): "1/3 - 0.17/sqrt(kappa)"}, "not shown to shrink"),
        ({("formulas", "nu1"): "1.02/sqrt(kappa)"}, "not shown to shrink"),
        ({("formulas", "nu1"): "-1/sqrt(kappa)"}, "pole|negative"),
        ({("formulas", "alpha"): "1.01"}, "not shown to shrink"),
        ({("formulas", "alpha"): "1 + 1e-30/(kappa - 7.1)"}, "pole"),
        # No pole, and within 1e-7 of 1 except for 1e-4 around κ = 7.1.
        ({("formulas", "alpha"): "1 + 1e-15/((kappa - 7.1)**2 + 1e-15)"}, "pole|not shown"),
        ({("formulas", "nu2"): "0"}, "do not fit"),
        ({("algorithm",): "a-admm@split"}, "not shown to shrink"),
        ({("cells", 0, "constant"): lambda constant: 0.8 * constant}, "start below"),
        ({("cells", 0, "order"): 2}, "do not fit"),
        ({("cells", 0, "order"): 0}, "do not fit"),
        ({("cells", 0, "unknowns", 1, 0): lambda x: x + 0.5}, "not shown to"),
        # Unknown 22 weighs a function's value and is in no form; 24 is a multiplier.
        ({("cells", 0, "unknowns", 0, 22): 1e3}, "linear conditions"),
        ({("cells", 0, "unknowns", k, 24): -1e-9 for k in range(3)}, "multipliers are negative"),
        ({("cells", 0, "unknowns"): lambda u: [[x / 2 for x in row] for row in u]}, "large enough"),
    ],
)
def test_a_false_claim_fails_whatever_its_checksum(tmp_path, changes, reason):
    certificate = load_certificate(edited(tmp_path, ADMM, changes))
    with pytest.raises(WorkError, match=reason):
        verify(replace(certificate, stated_checksum=None))


@pytest.mark.parametrize(
    "changes",
    [
        {("kappa_range", 1): 99, ("cells", -1, "high"): 99},
        {("rate",): lambda rate: f"{rate} + 1e-12"},
        {("cells", 0, "unknowns", 0, 0): lambda x: x * (1 + 1e-12)},
    ],
)
def test_a_harmless_edit_fails_by_its_checksum(tmp_path, changes):
    certificate = load_certificate(edited(tmp_path, OWN, changes))
    verify(replace(certificate, stated_checksum=None))
    with pytest.raises(WorkError, match="changed after it was written"):
        verify(certificate)


def test_the_box_of_rounding_is_part_of_the_check(monkeypatch):
    monkeypatch.setattr(check, "ROUNDING", Fraction(1, 1000))
    with pytest.raises(WorkError, match="not shown to shrink"):
        verify(ADMM)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        # Both are right at the ends of the range, where the system is tried with numbers.
        ({("system", "D", 0, 1): "(kappa - 4)*(kappa - 16)"}, "depends on a later function"),
        ({("system", "slopes", 0, 1): "1 + (kappa - 4)*(16 - kappa)"}, "0 ≤ m ≤ L"),
    ],
)
def test_a_stated_system_must_be_well_posed_everywhere(tmp_path, changes, reason):
    first = {("cells",): lambda cells: cells[:1], ("kappa_range", 1): 16}
    with pytest.raises(WorkError, match=reason):
        verify(edited(tmp_path, OWN, first | changes))


@pytest.mark.parametrize(
    ("source", "changes", "reason"),
    [
        (ADMM, {("format",): 2}, "upgrade admm-tune"),
        (ADMM, {("cells",): lambda cells: cells * 41}, "82 cells"),
        (ADMM, {("cells", 0, "unknowns"): lambda rows: rows * 2}, "degree from 0 to 4"),
        (ADMM, {("cells", 0, "unknowns", 0, 0): 1e300}, "between 1e-40 and 1e40"),
        (ADMM, {("cells", 0, "order"): 4}, "from 0 to 3"),
        (ADMM, {("cells", 0, "constant"): -2.5}, "must be positive"),
        (ADMM, {("kappa_range", 1): 1e11}, "beyond the limit"),
        (ADMM, {("rate",): "(1 + kappa)**16/(2 + kappa)**16"}, "degree is beyond"),
        (ADMM, {("rate",): "0." + "9" * 41}, "not allowed"),
        (ADMM, {("formulas", "nu1"): "0"}, "a step is always 0"),
        (
            ADMM,
            {("formulas", "nu2"): "0.123456789/(1.23456789 + kappa)**7", ("cells", 0, "order"): 3},
            "beyond the limit",
        ),
        (OWN, {("system", "A"): [["1"] * 80] * 80}, "more than 5000 characters"),
        (OWN, {("system", "A"): [["1"] * 9] * 9}, "the limits are 1 to 8"),
        (OWN, {("system", "A"): [["0.5"]]}, "do not solve the problem"),
        (OWN, {("formulas", "kappa"): "1"}, "plain parameters"),
    ],
)
def test_a_file_beyond_the_limits_is_refused(tmp_path, source, changes, reason):
    with pytest.raises(InputError, match=reason):
        verify(edited(tmp_path, source, changes))


def test_no_damage_crashes_the_reader_or_passes(tmp_path):
    rng, original = random.Random(0), json.loads(OWN.read_text())
    junk = [None, True, -1, 0, 1.5, 1e308, 10**400, "", "0", "inf", "kappa", "\0", [], [[]], {}]
    for path in [*paths(original)][1:]:
        for value in rng.sample(junk, 2):
            damaged = edited(tmp_path, OWN, {path: copy.deepcopy(value)})
            if json.loads(damaged.read_text()) != original or value is True:
                with pytest.raises((InputError, WorkError)) as refusal:
                    verify(damaged)
                assert "\n" not in str(refusal.value)

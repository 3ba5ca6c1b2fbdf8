"""The sentences that state what a certificate proves are true as they stand."""

import importlib
import inspect
import json
import math
import re
from dataclasses import replace

import grimp
import numpy as np
import pytest

from certifier import WorkError, certify, preset, verify
from tests.certifier import iterations
from tests.commands import run_in_process, unwrapped
from tests.paths import ROOT

LEAST = r"the first k(?: > (\d+))? is at most ([\d.]+) · first error/√"
CONVEX = {"f": (0, math.inf), "g": (0, math.inf)}


@pytest.mark.parametrize(
    ("algorithm", "parameters", "classes"),
    [
        ("gradient-descent", {"step": 1}, {"f": (0, 1)}),
        ("proximal-gradient", {"step": 0.1}, {"f": (0, 15), "g": (0, math.inf)}),
        ("a-admm", {"nu1": 3, "nu2": 0.1, "alpha": 1.5}, CONVEX),
        ("linearized-admm", {"step": 0.2, "nu1": 1}, CONVEX | {"K": (0, 2)}),
    ],
)
def test_the_least_residual_holds_from_the_first_step(algorithm, parameters, classes):
    flags = [word for name, pair in classes.items() for word in (f"--{name}", *pair)]
    flags += ["--algorithm", algorithm, "--param", *(f"{k}={v}" for k, v in parameters.items())]
    printed = unwrapped(run_in_process("certifier", "rate", *flags).stdout)
    fields = json.loads(run_in_process("certifier", "rate", *flags, "--json").stdout)
    names, rng = re.search(r"steps of \((.*?)\)", printed)[1].split(", "), np.random.default_rng(0)
    for text in (printed, fields["claim"]):
        offset, constant = re.search(LEAST, text).groups("0")
        assert int(offset) == fields["residual_offset"]
        for _ in range(30):
            slopes = {
                n: (L, L) if L < math.inf and rng.random() < 0.5 else (m, L)
                for n, (m, L) in classes.items()
            }
            problem = iterations.random_problem(rng, slopes, 2)
            states = iterations.trajectory(algorithm, parameters, problem, rng, names, 8)
            least = np.minimum.accumulate(np.linalg.norm(np.diff(states, axis=0), axis=1))
            bound = (
                float(constant) * np.linalg.norm(states[0]) / np.arange(1, 9 - int(offset)) ** 0.5
            )
            assert (least[int(offset) :] <= bound).all()


def test_a_count_names_the_start_that_it_needs():
    classes = {"f": (2, 20), "K": (1, 2)}
    parameters = preset("standard", None, "linearized-admm", **classes)
    claim = certify(algorithm="linearized-admm", parameters=parameters, eps=1e-3, **classes).claim
    for text in (str(claim), claim.count_summary):
        assert "any start with z = K x" in text and "u_prev" not in text
    assert "z_prev = z and u_prev = u" in certify(10, 0.3, 0.1, 1, eps=0.1).claim.count_summary


def test_a_claim_names_the_classes_that_were_not_given():
    flags = "--algorithm", "davis-yin", "--kappa", 10, "--preset", "standard"
    assert "every convex, 1-smooth h" in unwrapped(
        run_in_process("certifier", "rate", *flags).stdout
    )


def test_a_lower_bound_above_the_rate_is_refused():
    proof = certify(100, algorithm="gradient-descent", parameters={"step": 0.01}).certificate
    raised = replace(proof.witness, rate=proof.rho + 1e-7)
    with pytest.raises(WorkError, match="lower_bound is above its rho"):
        verify(replace(proof, witness=raised))


def test_the_manual_counts_all_that_a_proof_depends_on():
    checker = "certifier.certificates.verification"
    modules = {
        checker,
        *grimp.build_graph("certifier", cache_dir=None).find_upstream_modules(checker),
    }
    lines = sum(len(inspect.getsourcelines(importlib.import_module(name))[0]) for name in modules)
    manual = (ROOT / "docs/proofs.md").read_text(encoding="utf-8")
    stated = re.search(r"imports, which is about ([\d,]+) lines", " ".join(manual.split()))[1]
    assert int(stated.replace(",", "")) == pytest.approx(lines, rel=0.05)

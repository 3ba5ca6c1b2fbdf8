"""The flags of `admm-tune run` that are refused."""

import os

import pytest

from tests.commands import refusal


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--kappa-range 0.5 10", "at least 1"),
        ("--kappa-range nan 10", "finite"),
        ("--kappa-range 100 10", "reversed"),
        ("--kappa-range 1 1e30", "limit"),
        ("--family a-amdm", "did you mean 'a-admm'"),
        ("--alpha 0", "alpha must be greater than 0"),
        ("--alpha 1 --alpha-range 1 2", "not allowed with"),
        ("--config quik", "did you mean 'quick'"),
        ("--workers -1", "--workers"),
        ("--ray-address nowhere", "HOST:PORT"),
        ("--tracking-uri ftp://me:hunter2@127.0.0.1", "ftp"),
        (f"--out {os.devnull}/results", "cannot write"),
    ],
)
def test_bad_flags_are_refused_before_anything_starts(tmp_path, flags, cause):
    line = refusal("search.run", *flags.split(), cwd=tmp_path)
    assert cause in line and "hunter2" not in line
    assert not list(tmp_path.iterdir())

import hashlib
import itertools

import pytest

from certifier import (
    verify,
)
from search.laws import FORMATS, export, load_laws
from tests.paths import FIXTURES
from tests.search.laws.helpers import python_module


def test_released_laws_export_byte_for_byte_as_they_did():
    laws = load_laws(FIXTURES / "quick-1")
    choices = itertools.product(FORMATS, (None, *laws.families), (False, True))
    text = "".join(export(laws, format, family, table=table) for format, family, table in choices)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("61c407da4558bd66ce38")


def test_a_stored_theorem_opens_verifies_and_exports(capsys):
    folder = FIXTURES / "laws-2"
    proof = verify(folder / load_laws(folder)["pr"].theorem.certificate).certificate
    assert python_module(folder, capsys)["rate"](2, 100) == pytest.approx(proof.rho_at(50))


@pytest.mark.parametrize("folder", ["quick-1", "laws-2"])
def test_released_folders_without_runs_on_data_recommend_what_they_did(folder):
    released = load_laws(FIXTURES / folder)
    assert released.recommended() is released.best()

import hashlib
import itertools
import re
from dataclasses import replace

import pytest

from certifier import Algorithm, InputError, LureSystem, Parameter, verify
from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from search.laws import FORMATS, Laws, export, load_laws
from search.laws.assumptions import classes_in_words
from search.laws.compat import ClassForm, Start, read_class_form, read_start
from tests.paths import FIXTURES
from tests.search.laws.helpers import python_module


def test_released_laws_export_as_they_did_but_for_their_prose():
    laws = load_laws(FIXTURES / "quick-1")
    choices = itertools.product(FORMATS, (None, *laws.families), (False, True))
    text = "".join(export(laws, format, family, table=table) for format, family, table in choices)
    text = re.sub(r'(?m)^(# |#$|//|%| *"guarantee"|Regret|The regret|Cost).*\n', "", text)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("93243ec3fc5053110845")


def test_a_stored_theorem_opens_verifies_and_exports(capsys):
    folder = FIXTURES / "laws-2"
    proof = verify(folder / load_laws(folder)["pr"].theorem.certificate).certificate
    assert python_module(folder, capsys)["rate"](2, 100) == pytest.approx(proof.rho_at(50))


@pytest.mark.parametrize("folder", ["quick-1", "laws-2"])
def test_released_folders_without_runs_on_data_recommend_what_they_did(folder):
    released = load_laws(FIXTURES / folder)
    assert released.recommended() is released.best()


def one_smooth(kappa, step):
    return LureSystem([[1]], [[-step]], [[1]], [[0]], {"f": (1 / kappa, 1)}, ["x"])


def refusing(kappa, step):
    raise InputError("no system here")


@pytest.mark.parametrize(
    ("algorithm", "form"),
    [
        (BUILT_IN["a-admm"], ClassForm.IN_M_AND_L),
        (BUILT_IN["chambolle-pock"], ClassForm.IN_M_AND_L),
        (Algorithm("own", [Parameter("step")], one_smooth), ClassForm.AS_FORMULAS),
        (Algorithm("own", [Parameter("step")], refusing), ClassForm.UNKNOWN),
    ],
)
def test_the_sentences_on_classes_that_are_made_today_are_recognised(algorithm, form):
    assert read_class_form(classes_in_words(algorithm, points=[])) is form


@pytest.mark.parametrize(
    ("name", "conditions"),
    [
        ("gradient-descent", ()),
        ("heavy-ball", ("x_prev = x",)),
        ("a-admm", ("z_prev = z", "u_prev = u")),
        ("linearized-admm", ("z = K x",)),
    ],
)
def test_the_starts_that_are_stated_today_are_recognised(name, conditions):
    algorithm = BUILT_IN[name]
    parameters = {parameter.name: 0.5 for parameter in algorithm.parameters}
    phrase = wording.start(name, algorithm.exact_system(4, parameters, "ozf"))
    assert read_start(phrase) == Start(is_stated=True, conditions=conditions)


def test_released_sentences_keep_their_meaning():
    unknown = "each function is in the class that the algorithm's system states at that kappa"
    formulas = "the constants of strong convexity and of smoothness are (1 / kappa, 1) for f"
    assert read_class_form(unknown) is ClassForm.UNKNOWN
    assert read_class_form(formulas) is ClassForm.AS_FORMULAS
    assert read_class_form("f is m-strongly convex and L-smooth") is ClassForm.IN_M_AND_L
    assert read_start("any start at which earlier iterates equal the first") == Start(False)
    assert read_start("any start") == Start(True)
    assert read_start("any start with a = b and c = d") == Start(True, ("a = b", "c = d"))
    assert read_start("some other start") is None


def test_admm_is_typeset_however_its_stored_iteration_is_worded():
    law = load_laws(FIXTURES / "laws-2")["pr"]
    reworded = replace(law, iteration="in other words")
    assert export(Laws({"pr": reworded}, {}), "latex") == export(Laws({"pr": law}, {}), "latex")

from dataclasses import replace

import numpy as np
import pytest

from certifier import InputError, certify, preset
from search.laws import Formula, Laws, export, load_laws
from tests.search.laws.languages import TOOLS, call_tune


@pytest.mark.parametrize("language", TOOLS)
def test_extreme_units_are_right_or_refused(default_folder, tmp_path, language):
    source = export(load_laws(default_folder), language, "a-admm")
    calls = [(1e160, 1e162), (1e-170, 1e-168), (1e-320, 1e-318), (1e-200, 1e200)]
    large, small, *refused = call_tune(language, source, calls, 3, tmp_path)
    np.testing.assert_allclose([large[0], small[0]], [1e-161, 1e169], rtol=1e-14)
    assert refused == [[], []]


@pytest.mark.parametrize("language", TOOLS)
def test_parameters_that_are_known_to_diverge_are_refused(default_folder, tmp_path, language):
    law = load_laws(default_folder)["free"]
    formulas = law.formulas | {"alpha": Formula("3")}
    law = replace(law, formulas=formulas, kappa_range=(1, 3), theorem=None, unproven="not sought")
    last = law.premises.limits["kappa"][1]
    assert certify(last, **preset("admm", last) | {"alpha": 3}).status == "converges"
    assert certify(1.01 * last, **preset("admm", 1.01 * last) | {"alpha": 3}).status == "diverges"
    source = export(Laws({"free": law}, {}), language)
    served, refused = call_tune(language, source, [(2.0, 2 * last), (1.0, 1000.0)], 3, tmp_path)
    assert len(served) == 3 and not refused
    with pytest.raises(InputError, match="known to diverge"):
        law.tune(1, 1000)


def test_a_swept_parameter_is_refused_where_it_diverges(swept_folder):
    with pytest.raises(InputError, match=r"above 2 is refused.*diverge"):
        load_laws(swept_folder).best().tune(1, 1000, alpha=3)


def test_no_kappa_of_the_proven_range_is_refused(default_folder):
    law = load_laws(default_folder)["free"]
    premises = replace(law.premises, limits={"kappa": (1, 5e5)})
    own = replace(law, algorithm="own.py:admm", own_premises=premises)
    with pytest.warns(UserWarning, match="still proven"):
        assert own.tune(1, 1e6)["nu1"] == pytest.approx(1e-3)
    with pytest.raises(InputError, match="known to diverge"):
        own.tune(1, 2e6)

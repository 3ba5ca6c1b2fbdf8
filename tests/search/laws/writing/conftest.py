from dataclasses import replace

import pytest

from search.laws import Formula, Laws, load_laws
from tests.search.laws.helpers import NASTY


@pytest.fixture
def awkward(default_folder):
    """A tuning law that is hard to export: every kind of expression, and code as its name."""
    law = load_laws(default_folder)["a-admm"]
    texts = {
        "nu1": "2/(3*sqrt(kappa) + 1) - 1e-05*log(kappa)/kappa**(3/2)",
        "nu2": "1/(kappa + 1/3) + 1/kappa + sqrt(2)/7 - (kappa - 2)**2/kappa**3",
        "alpha": "29/20",
    }
    formulas = {name: Formula(text) for name, text in texts.items()}
    law = replace(law, family=NASTY, iteration=NASTY, formulas=formulas)
    return Laws({NASTY: law}, {})

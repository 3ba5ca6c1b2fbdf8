import math

from search.laws import load_laws
from search.space import regret


def test_the_table_costs_no_more_than_it_states(default_folder):
    law = load_laws(default_folder)["free"]
    for below, row in zip(law.table, law.table[1:], strict=False):
        root = math.sqrt(below.kappa)
        assert regret(row.rho, (root - 1) / (root + 1)) <= law.table_regret + 1e-3

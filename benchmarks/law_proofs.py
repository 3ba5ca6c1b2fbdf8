"""The proofs of three A-ADMM laws: their cost, their reach, and their regret at unsampled κ."""

import argparse
import time

import numpy as np

from certifier import prove_law, verify
from certifier.support.text import aligned
from search.optimum import find_optimum
from search.space import Family, Fixed, Problem, Range, regret

LAWS = {
    "a-admm": ("1/3 - 0.16/sqrt(kappa)", "1", Fixed(1)),
    "or-a-admm": ("0.2 - 0.102/sqrt(kappa)", "1.45", Fixed(1.45)),
    "free": ("0", "2", Range(0.5, 2)),
}
SEARCHED = {"nu1": Range(0.1, 10, log=True, kappa_power=-0.5), "nu2": Range(0, 0.9)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=16, help="values of κ from 2 to 1000")
    kappas = np.geomspace(2, 1000, parser.parse_args().points).clip(2, 1000).tolist()
    prove_law("gradient-descent", {"step": "1/kappa"}, (4, 4), extend_to=None)  # loads the solver
    rows = [["law", "reach", "cells", "C", "regret", "count", "find s", "verify s", "rate"]]
    for name, (nu2, alpha, rule) in LAWS.items():
        start = time.process_time()
        law = prove_law("a-admm", {"nu1": "1/sqrt(kappa)", "nu2": nu2, "alpha": alpha}, (1, 1000))
        found = time.process_time()
        if law is None:
            raise SystemExit(f"{name} was not proven")
        verify(law)
        seconds = found - start, time.process_time() - found
        family = Family(name, "a-admm", SEARCHED | {"alpha": rule})
        worst = max(regret(law.rho_at(k), find_optimum(Problem(family, k)).rho) for k in kappas)
        figures = f"{law.kappa_range[1]:g}", len(law.cells), law.constant(), f"{worst:.2%}"
        times = (f"{each:.2f}" for each in seconds)
        rows.append([name, *map(str, (*figures, law.iterations(1000, 1e-4))), *times, law.rate])
    print(aligned(rows))
    print("The count cuts the error by 1e-4 at κ = 1000. Times are CPU time.")


if __name__ == "__main__":
    main()

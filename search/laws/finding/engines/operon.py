"""Run symbolic regression with Operon, which does genetic programming in C++ and needs no Julia."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from certifier.support.text import counted
from certifier.support.threads import warnings_ignored
from search.laws.finding.engines.base import EngineError, ParetoFront, Regression
from search.laws.tasks import MapTasks, Progress

# Larger formulas get several short runs, which give a greater variety than one long run.
_NODES_FOR_ONE_RUN = 15
_SEEDS_PER_REGRESSION = 1000
_PRINTED_DIGITS = 12


class Operon:
    """The engine for symbolic regression that merges several parallel runs of Operon."""

    name = "operon"

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[ParetoFront]:
        runs = []
        owners = []  # for each run, the index of its regression
        for index, regression in enumerate(regressions):
            for run in _seeded_runs(regression):
                runs.append(run)
                owners.append(index)
        progress(f"Operon: {counted(len(regressions), 'regression')}")
        fronts: list[ParetoFront] = [[] for _ in regressions]
        for index, result in zip(owners, map_tasks(_run, runs), strict=True):
            if isinstance(result, EngineError):
                raise result
            fronts[index] += result
        return [list(dict.fromkeys(front)) for front in fronts]


def _seeded_runs(regression: Regression) -> list[Regression]:
    count = math.ceil(regression.effort * (regression.max_nodes / _NODES_FOR_ONE_RUN) ** 2)
    first_seed = regression.seed * _SEEDS_PER_REGRESSION
    return [replace(regression, seed=first_seed + run) for run in range(count)]


def _run(regression: Regression) -> ParetoFront | EngineError:
    """Run Operon once, and return its best formulas of each size.

    An error is returned and not raised, since an exception from a worker changes its type.
    """
    try:
        from pyoperon.sklearn import SymbolicRegressor
    except ImportError as error:
        return EngineError(f"Operon cannot be imported ({error})")
    population_scale = min(1, max(0.5, regression.effort))
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        objectives=["mse", "length"],
        # Operon counts a variable with its coefficient as one node; SymPy takes up to five.
        max_length=max(3, regression.max_nodes // 2),
        population_size=round(8 * regression.max_nodes * population_scale),
        generations=regression.max_nodes,
        optimizer_iterations=5,
        epsilon=1e-9,
        random_state=regression.seed,
    )
    # Operon has single precision and an absolute tolerance, so the target is standardised.
    mean = float(regression.target.mean())
    deviation = float(regression.target.std()) or 1.0
    with warnings_ignored():
        try:
            model.fit(regression.features, (regression.target - mean) / deviation)
        except ValueError:  # a formula on the front overflowed; the other runs make up for it
            return []
        trees = [entry["tree"] for entry in model.pareto_front_]
        formulas = [model.get_model_string(tree, _PRINTED_DIGITS) for tree in trees]
    return [f"{mean!r} + {deviation!r} * {_rename_variables(formula)}" for formula in formulas]


def _rename_variables(formula: str) -> str:
    """Replace Operon's variables X1, X2, ... by x0, x1, ..."""
    return re.sub(r"X(\d+)", lambda match: f"x{int(match[1]) - 1}", formula)

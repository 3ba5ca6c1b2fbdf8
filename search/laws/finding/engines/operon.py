"""Operon: genetic programming in C++, with no Julia."""

import dataclasses
import math
import re
import warnings
from collections.abc import Sequence

from search.laws.finding.engines.base import EngineError, Front, Regression
from search.laws.fit_domain import MapTasks, Progress

_NODES_A_RUN = 15  # larger formulas get several short runs, which give more forms than a long one


class Operon:
    name = "operon"

    def fronts(
        self, regressions: Sequence[Regression], map_tasks: MapTasks, progress: Progress
    ) -> list[Front]:
        runs = [
            (index, dataclasses.replace(regression, seed=regression.seed * 1000 + run))
            for index, regression in enumerate(regressions)
            for run in range(
                math.ceil(regression.effort * (regression.max_nodes / _NODES_A_RUN) ** 2)
            )
        ]
        progress(f"Operon: {len(regressions)} regressions")
        fronts: list[Front] = [[] for _ in regressions]
        results = map_tasks(_run, [regression for _, regression in runs])
        for (index, _), result in zip(runs, results, strict=True):
            if isinstance(result, str):
                raise EngineError(result)
            fronts[index] += result
        return [list(dict.fromkeys(front)) for front in fronts]


def _run(regression: Regression) -> Front | str:
    """One run's front; or why there is none, since a worker's exception changes its type."""
    try:
        from pyoperon.sklearn import SymbolicRegressor
    except ImportError as error:
        return f"Operon cannot be imported ({error})"
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        objectives=["mse", "length"],
        # Operon counts a variable with its coefficient as one node; SymPy takes up to five.
        max_length=max(3, regression.max_nodes // 2),
        population_size=round(8 * regression.max_nodes * min(1, max(0.5, regression.effort))),
        generations=regression.max_nodes,
        optimizer_iterations=5,
        epsilon=1e-9,
        random_state=regression.seed,
    )
    # Single precision and an absolute tolerance: the target should vary by about 1.
    offset, spread = float(regression.target.mean()), float(regression.target.std()) or 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.fit(regression.features, (regression.target - offset) / spread)
        except ValueError:  # a formula on the front overflowed; the other runs make up for it
            return []
        texts = [model.get_model_string(entry["tree"], 12) for entry in model.pareto_front_]
    renamed = (re.sub(r"X(\d+)", lambda match: f"x{int(match[1]) - 1}", text) for text in texts)
    return [f"{offset!r} + {spread!r} * {text}" for text in renamed]

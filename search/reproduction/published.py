"""Give the results that Tavakoli et al. (arXiv:2511.21210) publish for accelerated ADMM.

These are the values that the paper plots, its mean iteration counts, and its fitted formulas for
the step ν1 and the momentum ν2.
"""

import json
import math
from collections.abc import Mapping
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

CREDIT = "Tavakoli, Jakob, Carnevale, Notarstefano and Iannelli, arXiv:2511.21210"
OVER_RELAXED = 1.45  # the relaxation α of the paper's over-relaxed methods

_GRID_SEARCH_CURVES = {1.0: "GS", OVER_RELAXED: "GS (OR)"}  # in Figure 2, by α
PARAMETER_FIGURES = {"nu1": "2a", "nu2": "2b"}


class Method(StrEnum):
    """A method of the paper, by its name there. "A" is accelerated, and "OR" is over-relaxed."""

    ADMM = "ADMM"
    GRID_SEARCH = "A-ADMM (GS)"
    RELAXED_GRID_SEARCH = "OR-A-ADMM (GS)"
    RELAXED = "OR-ADMM"
    NESTEROV = "A-ADMM (NM)"
    TRIPLE_MOMENTUM = "A-ADMM (TM)"


@cache
def _data() -> Any:
    return json.loads(files(__package__).joinpath("published.json").read_text(encoding="utf-8"))


def curve(figure: str, name: str) -> dict[float, float]:
    """Return the values of the curve with this name in one of the paper's figures, by κ."""
    points = _data()["figures"][figure][name]
    return dict(zip(points["kappa"], points["value"], strict=True))


def mean_iterations() -> Mapping[str, float]:
    """Return the paper's Table 3: the mean iterations on LASSO, by its name for each method."""
    return dict(_data()["iterations"])


def grid_curve(parameter: str, alpha: float) -> dict[float, float]:
    """Return the step "nu1" or the momentum "nu2" of the paper's grid search (Figure 2), by κ."""
    return curve(PARAMETER_FIGURES[parameter], _GRID_SEARCH_CURVES[alpha])


def grid_parameters(kappa: float, alpha: float) -> dict[str, float]:
    """Return the parameters of the paper's grid search, interpolated between the plotted κ."""
    values = {name: interpolate(grid_curve(name, alpha), kappa) for name in ("nu1", "nu2")}
    return values | {"alpha": alpha}


def law_parameters(kappa: float, alpha: float) -> dict[str, float]:
    """Return the parameters of the paper's fitted formulas, reading log as the natural one."""
    nu1 = 2.26 / math.log(kappa + 5.49)
    nu2 = 0.27 * math.sqrt(math.log(kappa)) if alpha == 1 else 0.079 * kappa**0.25
    return {"nu1": nu1, "nu2": nu2, "alpha": alpha}


def interpolate(values: Mapping[float, float], kappa: float) -> float:
    """Interpolate values that are given by κ: linearly in log κ, and constant beyond the ends."""
    return float(np.interp(np.log(kappa), np.log(list(values)), list(values.values())))

"""What Tavakoli et al. (arXiv:2511.21210) report: plotted values, mean iterations and laws."""

import json
import math
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

CREDIT = "Tavakoli, Jakob, Carnevale, Notarstefano and Iannelli, arXiv:2511.21210"
OVER_RELAXED = 1.45
_GRID_SEARCHES = {1.0: "GS", OVER_RELAXED: "GS (OR)"}  # by α


@cache
def _data() -> Any:
    return json.loads(files(__package__).joinpath("published.json").read_text(encoding="utf-8"))


def curve(figure: str, name: str) -> dict[float, float]:
    """A plotted curve's values, by κ."""
    points = _data()["figures"][figure][name]
    return dict(zip(points["kappa"], points["value"], strict=True))


def mean_iterations() -> Mapping[str, float]:
    """Table 3, by the paper's name for each method."""
    return dict(_data()["iterations"])


def grid_curve(parameter: str, alpha: float) -> dict[float, float]:
    """Figure 2."""
    return curve({"nu1": "2a", "nu2": "2b"}[parameter], _GRID_SEARCHES[alpha])


def grid_parameters(kappa: float, alpha: float) -> dict[str, float]:
    """The grid search's parameters, interpolated between the plotted κ."""
    values = {name: interpolate(grid_curve(name, alpha), kappa) for name in ("nu1", "nu2")}
    return values | {"alpha": alpha}


def law_parameters(kappa: float, alpha: float) -> dict[str, float]:
    """The fitted formulas, with log read as the natural logarithm."""
    nu2 = 0.27 * math.sqrt(math.log(kappa)) if alpha == 1 else 0.079 * kappa**0.25
    return {"nu1": 2.26 / math.log(kappa + 5.49), "nu2": nu2, "alpha": alpha}


def interpolate(values: Mapping[float, float], kappa: float) -> float:
    """Linearly in log κ; constant beyond the ends."""
    return float(np.interp(np.log(kappa), np.log(list(values)), list(values.values())))

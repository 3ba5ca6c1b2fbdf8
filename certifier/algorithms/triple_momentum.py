"""The triple momentum method, for f strongly convex and smooth.

It is a tuning of the three-parameter momentum method, with the rate 1 − 1/√κ (Van Scoy, Freeman
and Lynch, 2018).
"""

import math
from dataclasses import replace

from certifier.algorithms import momentum_gradient


def _standard(kappa: float) -> dict[str, float]:
    rho = 1 - 1 / math.sqrt(kappa)
    momentum = rho**2 / (2 - rho)
    return {"step": (1 + rho) / kappa, "momentum": momentum, "lookahead": momentum / (1 + rho)}


ALGORITHM = replace(
    momentum_gradient.ALGORITHM, name="triple-momentum", presets={"standard": _standard}
)

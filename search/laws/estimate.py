"""A closed form for a law's rate. It is fitted to certified rates, and proves nothing."""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from search.laws.formula import Formula
from search.laws.landscape import Landscape
from search.laws.law import CheckedPoint
from search.laws.refit import Model, Refit
from search.laws.region import columns
from search.laws.shapes import Shape

_USELESS = 0.25  # an error, as a share of 1 − ρ


def estimate_rate(
    landscape: Landscape, shapes: Sequence[Shape], checks: Sequence[CheckedPoint]
) -> tuple[Formula | None, float | None]:
    """The shortest 1 − shape within twice the regret target, or the closest; and its error."""
    known = [(check, 1 - check.rho) for check in checks if check.rho is not None and check.rho < 1]
    judged = [(check, gap) for check, gap in known if check.kappa >= landscape.target_from]
    if not judged:
        return None, None
    gaps = np.array([gap for _, gap in known])
    allowed = 2 * np.array([landscape.allowed(check.kappa) for check, _ in known])
    model = Model(
        columns([(check.kappa, check.swept) for check, _ in known]),
        point=np.tile(np.arange(len(known)), 2),
        offsets=np.concatenate([-1 / allowed, 1 / allowed]),
        slopes=np.concatenate([1 / (gaps * allowed), -1 / (gaps * allowed)])[:, None],
        low=np.zeros((len(known), 1)),
        high=np.full((len(known), 1), 2.0),
    )
    fits = []
    for shape in shapes:
        refit = Refit([shape], model)
        constants = refit.best(np.array(shape.start))
        loss = refit.loss(constants)
        fits.append(((max(loss, 1), shape.nodes, loss), refit, constants))
    for (_, _, loss), refit, constants in sorted(fits, key=lambda fit: fit[0]):
        if loss == math.inf:
            break
        expr = 1 - refit.rounded(constants, 1)[0]
        # 1 − 0.416 is not 0.584 in floating point.
        expr = expr.xreplace(
            {c: sympy.Float(float(f"{float(c):.13g}")) for c in expr.atoms(sympy.Float)}
        )
        formula = Formula.of(expr, tuple(landscape.region.swept))
        error = max(abs((1 - formula(c.kappa, **c.swept)) / gap - 1) for c, gap in judged)
        if error < _USELESS and landscape.region.admits(formula.expr, None, landscape.algorithm):
            return formula, error
    return None, None

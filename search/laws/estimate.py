"""A closed form for a law's rate. It is fitted to certified rates, and proves nothing."""

import math
from collections.abc import Sequence

import numpy as np

from search.laws.formula import Formula
from search.laws.landscape import Landscape
from search.laws.law import CheckedPoint
from search.laws.refit import Model, Refit
from search.laws.region import columns
from search.laws.shapes import Shape


def estimate_rate(
    landscape: Landscape, shapes: Sequence[Shape], checks: Sequence[CheckedPoint]
) -> tuple[Formula | None, float | None]:
    """The shortest 1 − shape within twice the regret target, or the closest; and its worst error."""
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
        formula = Formula.of(1 - refit.rounded(constants, 1)[0], tuple(landscape.region.swept))
        if landscape.region.admits(formula.expr, None, landscape.algorithm):
            errors = [abs((1 - formula(c.kappa, **c.swept)) / gap - 1) for c, gap in judged]
            return formula, max(errors)
    return None, None

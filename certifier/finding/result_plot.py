"""What a result says of the error at each iteration: the proven bound, and the worst problem."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier.certificates.certificate import Certificate
from certifier.certificates.verification import verify
from certifier.kernel.bounds import Bound
from certifier.support import figures
from certifier.support.text import rounded_down, rounded_up

if TYPE_CHECKING:
    from certifier.finding.result import Result

_USUAL_EPS = 1e-6
_WITHOUT_A_RATE = 100  # iterations


def plot_result(result: "Result") -> Figure:
    with figures.plot_style():
        if result.residual_constant is None:
            axes = _errors(result)
        else:
            axes = _residuals(result.algorithm, result.residual_constant, result.order)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")  # a log axis's own labels need mathematical text
        axes.minorticks_off()
        figures.add_legend(axes, [(str(line.get_label()), line) for line in axes.lines])
    return figures.figure_of(axes)


def _errors(result: "Result") -> Axes:
    title = f"{result.algorithm}: {result.status}"
    axes = figures.new_axes("iteration k", "error, as a share of the first", title)
    axes.set_yscale("log")
    if result.certificate and result.guarantee == "linear":
        end = _draw_bound(axes, result.certificate)
    elif result.lower_bound > 10:  # or its powers would overflow
        end = max(1, int(_WITHOUT_A_RATE / math.log10(result.lower_bound)))
    else:
        end = _WITHOUT_A_RATE
    steps = np.linspace(0, end, 200)
    label = f"the worst problem found: rate {rounded_down(result.lower_bound)}"
    axes.plot(steps, result.lower_bound**steps, c=figures.INK, ls="--", label=label)
    return axes


def _draw_bound(axes: Axes, certificate: Certificate) -> int:
    """Returns the last iteration shown. A budget's own bound has the better constant."""
    budget = certificate.budget
    proof = budget.bound if budget else certificate.proof
    if isinstance(proof, Bound):
        constant, delay = proof.constant, proof.order
    else:
        constant, delay = verify(certificate).constant, 0
    eps = budget.eps if budget else _USUAL_EPS
    needed = math.log(eps / constant) / math.log(max(proof.rho, 1e-300))
    end = budget.iterations if budget else delay + max(1, math.ceil(needed))
    steps = np.linspace(delay, end, 200)
    label = f"proven bound: rate {rounded_up(proof.rho)}"
    axes.plot(steps, constant * proof.rho ** (steps - delay), c=figures.PALETTE[0], label=label)
    if budget:
        label = f"{end:,} iterations cut the error by {eps:g}"
        axes.plot([float(end)], [eps], "o", c=figures.PALETTE[1], label=label)
    axes.set_ylim(eps / 10, 3 * max(constant, 1))
    return end


def _residuals(algorithm: str, constant: float, offset: int) -> Axes:
    title = f"{algorithm}: converges, with no linear rate"
    axes = figures.new_axes("iteration k", "least residual, over the first error", title)
    steps = np.geomspace(1, 1e4, 50)
    label = f"proven bound: {rounded_up(constant)}/√{f'(k − {offset})' if offset else 'k'}"
    axes.loglog(steps + offset, constant / np.sqrt(steps), c=figures.PALETTE[0], label=label)
    return axes

"""Measure how far each parameter may be from its best value before the proven rate suffers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from certifier import InputError
from search.plotting.notation import symbol
from search.rates.floor import lower_bound_for
from search.rates.objective import TrialRecord, certify_at
from search.report.series import Series
from search.settings.certifier import CertifierSettings
from search.space import BestPoint, Range

# As factors on the iterations of the best parameters. The trials get a wider allowance, since
# hardly any exploring trial comes within the first.
_MARGIN_SLOWDOWN = 1.1
_GOOD_TRIAL_SLOWDOWN = 2.0

_KAPPA_SPAN = 30  # trials count from the largest κ divided by this
_BISECTIONS = 12
_BACKTRACKING = (0.99, 0.95, 0.85, 0.7, 0.5, 0.25)  # shares of the step that the lower bound allows
_OFFSET_DECIMALS = 6


@dataclass(frozen=True)
class ParameterMargin:
    """How far one parameter may be from its best value, as a row of the report's table.

    The intervals are text: factors for a parameter on a log scale, and differences for any other.
    """

    parameter: str
    best: float
    proven_interval: str  # costs at most 10% more iterations, while the others are at their best
    trial_interval: str  # spanned by the trials that need at most twice the iterations


@dataclass(frozen=True)
class FamilyMargins:
    """How far each parameter of one search space may be from its best value, with trial counts."""

    label: str
    rows: Sequence[ParameterMargin]
    good_trials: int  # those that need at most twice the iterations of the best parameters
    certified_trials: int
    from_kappa: float  # the smallest κ whose trials are counted


def compute_margins(
    series: Series, trials: Mapping[str, Sequence[TrialRecord]], settings: CertifierSettings
) -> FamilyMargins | None:
    """Return how far each searched parameter may be from its best value, at the largest κ.

    `trials` has the trials of each search, by the problem's key. Return None if no parameter is
    searched, or no rate is below 1 at that condition number κ.
    """
    best = series.at_largest_kappa
    if not series.family.ranges or not _converges(best):
        return None
    counted_points = [
        point
        for point in series.best
        if _converges(point) and _KAPPA_SPAN * point.problem.kappa >= best.problem.kappa
    ]
    certified_trials = 0
    good_trials = []  # each with the best point of its own search
    for point in counted_points:
        for trial in trials[point.problem.key]:
            if trial.outcome.rho is None:
                continue
            certified_trials += 1
            if trial.outcome.rho <= _slower_rate(point, _GOOD_TRIAL_SLOWDOWN):
                good_trials.append((trial, point))

    rows = []
    for axis, (name, rule) in enumerate(series.family.ranges.items()):
        best_value = best.parameters[name]
        ends = [_furthest_proven(best, axis, end, settings)[name] for end in (0, 1)]
        proven_offsets = [_offset(rule, value, best_value) for value in ends]
        trial_offsets = [
            _offset(rule, trial.parameters[name], point.parameters[name])
            for trial, point in good_trials
        ]
        rows.append(
            ParameterMargin(
                parameter=symbol(name),
                best=best_value,
                proven_interval=_interval_text(rule, proven_offsets),
                trial_interval=_interval_text(rule, trial_offsets),
            )
        )
    return FamilyMargins(
        label=series.label,
        rows=rows,
        good_trials=len(good_trials),
        certified_trials=certified_trials,
        from_kappa=min(point.problem.kappa for point in counted_points),
    )


def _converges(point: BestPoint) -> bool:
    return point.rho is not None and 0 < point.rho < 1


def _slower_rate(point: BestPoint, slowdown: float) -> float:
    """Return the rate that needs `slowdown` times as many iterations as the point's rate."""
    assert point.rho is not None
    return float(point.rho ** (1 / slowdown))


def _furthest_proven(
    best: BestPoint, axis: int, end: float, settings: CertifierSettings
) -> Mapping[str, float]:
    """Move one parameter from its best value as far as costs at most 10% more proven iterations.

    The parameter is the searched one with the index `axis`, and it moves towards the `end` 0 or 1
    of its range. Bisection on the rate on quadratic problems, a cheap lower bound, finds the
    longest step that might do. That step is then shortened until a proof holds. Return all the
    parameters after the step.
    """
    problem = best.problem
    allowed = _slower_rate(best, _MARGIN_SLOWDOWN)
    start = problem.position_of(best.parameters)

    def moved(step: float) -> dict[str, float]:
        position = list(start)
        position[axis] = start[axis] + step * (end - start[axis])
        return problem.parameters_at(position)

    def is_proven(step: float) -> bool:
        try:
            rho = certify_at(problem, moved(step), settings).rho
        except InputError:
            return False
        return (rho or 1) <= allowed

    longest = _longest_step(lambda step: lower_bound_for(problem, moved(step)) <= allowed)
    steps = [longest * share for share in _BACKTRACKING]
    if longest == 1:  # the end of the range may be well within the allowance
        steps.insert(0, longest)
    for step in steps:
        if is_proven(step):
            return moved(step)
    return moved(0.0)


def _longest_step(is_allowed: Callable[[float], bool]) -> float:
    """Return the largest step in [0, 1] that is allowed, by bisection. A step of 0 always is."""
    if is_allowed(1.0):
        return 1.0
    low = 0.0
    high = 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if is_allowed(middle):
            low = middle
        else:
            high = middle
    return low


def _offset(rule: Range, value: float, best: float) -> float:
    return value / best if rule.log else value - best


def _interval_text(rule: Range, offsets: Sequence[float]) -> str:
    """Format the span of a parameter's offsets from its best value.

    They are factors on a log scale, as in "× 0.5 to × 2", and else differences: "−0.1 to +0.2".
    """
    if not offsets:
        return "–"
    if rule.log:
        return f"× {min(offsets):.3g} to × {max(offsets):.3g}"
    # Rounding removes noise, and adding 0.0 turns −0.0 into +0.0.
    low = round(min(offsets), _OFFSET_DECIMALS) + 0.0
    high = round(max(offsets), _OFFSET_DECIMALS) + 0.0
    return f"{low:+.2g} to {high:+.2g}".replace("-", "−")

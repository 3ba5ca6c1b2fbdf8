"""How far each parameter may be off before the proven rate costs a tenth more iterations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from certifier import InputError
from search.plotting.notation import symbol
from search.rates.floor import bound_of
from search.rates.objective import TrialRecord, certify_at
from search.report.series import Series
from search.settings.certifier import CertifierSettings
from search.space import BestPoint, Range

_NEAR, _FAR = 1.1, 2.0  # times the iterations. Hardly any exploring trial comes within the first
_HALVINGS, _RETREATS = 12, (0.99, 0.95, 0.85, 0.7, 0.5, 0.25)
_TRIALS_SPAN = 30  # trials count from the largest κ divided by this


@dataclass(frozen=True)
class Margin:
    """`alone` holds while the others are at their best; `tried` is the span of the good trials."""

    parameter: str
    best: float
    alone: str
    tried: str


@dataclass(frozen=True)
class Margins:
    label: str
    rows: Sequence[Margin]
    good_trials: int
    certified_trials: int
    from_kappa: float


def margins_of(
    series: Series, trials: Mapping[str, Sequence[TrialRecord]], settings: CertifierSettings
) -> Margins | None:
    """At the largest κ. `trials` are by the problem's key."""
    top = series.best[-1]
    points = [point for point in series.best if _converges(point)]
    points = [point for point in points if _TRIALS_SPAN * point.problem.kappa >= top.problem.kappa]
    if not series.family.ranges or not _converges(top):
        return None
    pairs = [(point, trial) for point in points for trial in trials[point.problem.key]]
    certified = [(point, trial) for point, trial in pairs if trial.outcome.rho is not None]
    good = [(p, trial) for p, trial in certified if (trial.outcome.rho or 0) <= _allowed(p, _FAR)]
    rows = []
    for axis, (name, rule) in enumerate(series.family.ranges.items()):
        best = top.parameters[name]
        ends = [_offset(rule, _furthest(top, axis, end, settings)[name], best) for end in (0, 1)]
        seen = [_offset(rule, trial.parameters[name], p.parameters[name]) for p, trial in good]
        rows.append(Margin(symbol(name), best, _span(rule, ends), _span(rule, seen)))
    return Margins(series.label, rows, len(good), len(certified), points[0].problem.kappa)


def _converges(point: BestPoint) -> bool:
    return 0 < (point.rho or 0) < 1


def _allowed(point: BestPoint, factor: float) -> float:
    return float((point.rho or 0) ** (1 / factor))


def _furthest(
    point: BestPoint, axis: int, end: float, settings: CertifierSettings
) -> Mapping[str, float]:
    """The lower bound finds the edge cheaply. From there it retreats until a proof holds."""
    problem, allowed = point.problem, _allowed(point, _NEAR)
    start = problem.position_of(point.parameters)

    def moved(share: float) -> dict[str, float]:
        at = start[axis] + share * (end - start[axis])
        return problem.parameters_at([*start[:axis], at, *start[axis + 1 :]])

    def is_proven(share: float) -> bool:
        try:
            return (certify_at(problem, moved(share), settings).rho or 1) <= allowed
        except InputError:
            return False

    edge = _largest_share(lambda share: bound_of(problem, moved(share)) <= allowed)
    shares = [*([1.0] if edge == 1 else []), *(edge * retreat for retreat in _RETREATS)]
    return moved(next(filter(is_proven, shares), 0.0))


def _largest_share(holds: Callable[[float], bool]) -> float:
    low, high = float(holds(1.0)), 1.0
    for _ in range(0 if low else _HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _offset(rule: Range, value: float, best: float) -> float:
    return value / best if rule.log else value - best


def _span(rule: Range, offsets: Sequence[float]) -> str:
    if not offsets:
        return "–"
    if rule.log:
        return f"× {min(offsets):.3g} to × {max(offsets):.3g}"
    low, high = (round(end, 6) + 0.0 for end in (min(offsets), max(offsets)))
    return f"{low:+.2g} to {high:+.2g}".replace("-", "−")

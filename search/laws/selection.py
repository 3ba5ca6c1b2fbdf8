"""Choosing a law: the shortest combination of shapes whose certified regret meets the target."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certifier.text import printable
from search.laws import survey
from search.laws.checks import Checker, Checks
from search.laws.engines.base import MapTasks, Progress
from search.laws.formula import Formula
from search.laws.landscape import Landscape
from search.laws.law import BEYOND_ALLOWANCE, CheckedPoint
from search.laws.refit import Model, Refit
from search.laws.region import columns
from search.laws.shapes import Shape
from search.space import regret

# Losses are shares of the regret allowed. The rest is a margin for the κ that are never checked,
# and for best points that are not quite the best.
_AIM = 0.75
_ACCEPT = 0.9
_ROUNDS = 16  # laws certified at every fitted point, for an effort of 1
_TRIES = 4  # of them for one combination
_RUNNERS_UP = 3
_BATCH = 8


@dataclass
class _Combination:
    shapes: tuple[Shape, ...]
    constants: np.ndarray
    loss: float = 0.0  # on the model, or beyond the range by the lower bound
    fitted_at: int = -1  # how many laws the model had seen
    tries: int = 0

    @property
    def nodes(self) -> int:
        return sum(shape.nodes for shape in self.shapes)

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Those that promise to meet the target come first, by size; then the rest, by loss."""
        return (
            (False, self.nodes, self.loss) if self.loss <= _AIM else (True, self.loss, self.nodes)
        )


@dataclass(frozen=True)
class Candidate:
    """A law that has been certified."""

    formulas: dict[str, Formula]
    nodes: int
    checks: Checks
    loss: float


def select(
    landscape: Landscape,
    shapes: Sequence[Sequence[Shape]],
    checker: Checker,
    map_tasks: MapTasks,
    progress: Progress,
) -> list[Candidate]:
    """The chosen law, fully checked, and then its runners-up. Empty if no formula is admissible."""
    selection = _Selection(landscape, shapes, checker, map_tasks)
    effort = landscape.settings.effort
    while len(selection.tried) < 2 + _ROUNDS * effort and (combination := selection.next()):
        candidate = selection.certified(combination)
        if candidate is None:
            continue
        family = printable(landscape.family.name)
        progress(f"{family}: certified law {len(selection.tried)}, of {candidate.nodes} nodes")
        if candidate.loss <= _ACCEPT:
            break
    if not selection.tried:
        return []
    chosen = selection.completed(min(selection.tried, key=_rank))
    others = selection.runners_up(chosen, math.ceil(_RUNNERS_UP * min(effort, 1)))
    # The model is only a guide: a runner-up may prove to be the better law.
    rivals = [selection.completed(other) for other in others if _rank(other) < _rank(chosen)]
    best = min([chosen, *rivals], key=_rank)
    rest = [other for other in [chosen, *others] if other.formulas != best.formulas]
    return [best, *sorted(rest, key=lambda other: other.nodes)]


def _rank(candidate: Candidate) -> tuple[bool, float, float]:
    nodes, loss = candidate.nodes, candidate.loss
    return (False, nodes, loss) if loss <= _ACCEPT else (True, loss, nodes)


def _refit(task: tuple[Model, tuple[Shape, ...], np.ndarray]) -> tuple[np.ndarray, float]:
    model, shapes, start = task
    refit = Refit(shapes, model)
    constants = refit.best(start)
    return constants, refit.loss(constants)


class _Selection:
    def __init__(
        self,
        landscape: Landscape,
        shapes: Sequence[Sequence[Shape]],
        checker: Checker,
        map_tasks: MapTasks,
    ) -> None:
        self._landscape, self._checker, self._map = landscape, checker, map_tasks
        self._model = landscape.model()
        self._open = [
            _Combination(chosen, np.array([c for shape in chosen for c in shape.start]))
            for chosen in itertools.product(*shapes)
        ]
        self._all = list(self._open)
        self.tried: list[Candidate] = []

    def next(self) -> _Combination | None:
        """The most promising combination. Losses seldom fall, so most need no new fit."""
        while self._open:
            self._open.sort(key=lambda combination: combination.rank)
            if self._open[0].fitted_at == len(self.tried):
                return self._open[0]
            stale = [c for c in self._open[:_BATCH] if c.fitted_at != len(self.tried)]
            self._update(stale)
            self._open = [c for c in self._open if c.loss < math.inf]
        return None

    def certified(self, combination: _Combination) -> Candidate | None:
        """Round its constants and certify it. What the model got wrong, it learns."""
        landscape = self._landscape
        combination.tries += 1
        formulas = self._rounded(combination)
        is_new = formulas and all(formulas != other.formulas for other in self.tried)
        if not is_new or combination.tries >= _TRIES:
            self._close(combination)
        if not formulas or not is_new:
            return None
        checks, samples = self._checker.check(formulas, "fitted")
        for index, found in enumerate(samples):
            landscape.learn(index, found)
        self._model = landscape.model()
        checks += self._checker.check(formulas, "beyond")[0]
        nodes = sum(self._nodes(formulas, name) for name in landscape.family.ranges)
        candidate = Candidate(formulas, nodes, checks, self._loss(checks))
        if candidate.loss <= _ACCEPT:
            candidate = self.completed(candidate)
            self._close(combination)  # its constants are never fitted to the held-out points
        self.tried.append(candidate)
        return candidate

    def completed(self, candidate: Candidate) -> Candidate:
        if any(check.kind == "between" for check, _ in candidate.checks):
            return candidate
        checks = candidate.checks + self._checker.check(candidate.formulas, "between")[0]
        return Candidate(candidate.formulas, candidate.nodes, checks, self._loss(checks))

    def runners_up(self, chosen: Candidate, count: int) -> list[Candidate]:
        """The next shorter laws on the front of size against regret, and a longer one."""
        fitted = [c for c in self._all if c.fitted_at >= 0 and c.loss < math.inf]
        shorter = _front([c for c in fitted if c.nodes < chosen.nodes])
        longer = [c for c in self._open if c.nodes >= chosen.nodes]
        longer.sort(key=lambda c: sum(shape.error for shape in c.shapes))
        longer = longer[:_BATCH]
        self._update([*shorter, *longer])
        wanted = [*_front(longer)[-1:], *reversed(shorter)][:count]
        for combination in wanted:
            if combination.loss < math.inf and not combination.tries:
                self.certified(combination)
        by_size: dict[int, Candidate] = {}
        for other in sorted(self.tried, key=lambda candidate: candidate.loss):
            if other.formulas != chosen.formulas:
                by_size.setdefault(other.nodes, other)
        return list(by_size.values())

    def _close(self, combination: _Combination) -> None:
        self._open = [other for other in self._open if other is not combination]

    def _update(self, combinations: Sequence[_Combination]) -> None:
        tasks = [(self._model, c.shapes, c.constants) for c in combinations]
        for combination, fit in zip(combinations, self._map(_refit, tasks), strict=True):
            combination.constants, combination.loss = fit
            combination.fitted_at = len(self.tried)
            if combination.loss < math.inf:
                combination.loss = max(combination.loss, self._loss_beyond(combination))

    def _loss_beyond(self, combination: _Combination) -> float:
        """A screen: no certificate can beat the lower bound."""
        landscape, losses = self._landscape, [0.0]
        refit = Refit(combination.shapes, self._model)
        for problem, best in self._checker.references("beyond"):
            if best is not None:
                values = refit.values_at(
                    combination.constants, columns([(problem.kappa, problem.swept)])
                )
                parameters = problem.complete(dict(zip(problem.family.ranges, values, strict=True)))
                rho = survey.bound((landscape.portable, problem.kappa, parameters))
                losses.append(regret(rho, best))
        return max(losses) / (BEYOND_ALLOWANCE * landscape.settings.regret_target)

    def _rounded(self, combination: _Combination) -> dict[str, Formula] | None:
        landscape = self._landscape
        exprs = Refit(combination.shapes, self._model).rounded(combination.constants, _AIM)
        searched = dict(zip(landscape.family.ranges, exprs, strict=True))
        formulas = landscape.formulas(searched)
        admissible = all(
            self._nodes(formulas, name) <= landscape.settings.max_nodes
            and landscape.region.admits(formulas[name].expr, name, landscape.algorithm)
            for name in searched
        )
        return formulas if admissible else None

    def _nodes(self, formulas: Mapping[str, Formula], name: str) -> int:
        m_power = next(p.m_power for p in self._landscape.algorithm.parameters if p.name == name)
        return formulas[name].exported_nodes(m_power)

    def _loss(self, checks: Checks) -> float:
        return max(self._loss_at(check) for check, _ in checks)

    def _loss_at(self, check: CheckedPoint) -> float:
        if check.best_rho is None:
            return 0.0
        allowed = self._landscape.allowed(check.kappa)
        allowed *= BEYOND_ALLOWANCE if check.kind == "beyond" else 1
        return math.inf if check.regret is None else check.regret / allowed


def _front(combinations: Sequence[_Combination]) -> list[_Combination]:
    """By rising size, each clearly better than the one before."""
    front: list[_Combination] = []
    for combination in sorted(combinations, key=lambda c: (c.nodes, c.loss)):
        if not front or combination.loss < front[-1].loss - 0.1:
            front.append(combination)
    return front

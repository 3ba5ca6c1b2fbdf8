"""Choosing a law: the shortest combination of forms whose certified regret meets the target."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from search.laws.evidence import CheckedPoint, Kind
from search.laws.expression import KAPPA
from search.laws.finding.bounds import stays_in_bounds
from search.laws.finding.constants import ConstantFit, Planes
from search.laws.finding.forms import FormulaShape
from search.laws.finding.regret_model import RegretModel
from search.laws.fit_domain import MapTasks, Scope
from search.laws.formula import Formula
from search.laws.law import BEYOND_ALLOWANCE
from search.laws.names import certificate_path, identifier
from search.laws.proving.best_rates import BestRates
from search.laws.proving.samples import Request, Sample, sample
from search.space import Fixed, Sweep

# Losses are shares of the regret allowed. The rest is a margin for the κ that are never checked,
# and for the proof on the whole range, whose rate lies a little above the formulas' own.
_AIM, _ACCEPT = 0.55, 0.65
_COMBINATIONS = 150  # of forms, for an effort of 1
_ROUNDS = 16  # laws that are rounded and certified, for an effort of 1
_TRIES = 4  # of them for one combination
_BATCH = 8


@dataclass(frozen=True)
class Candidate:
    """Formulas that have been certified at sample points."""

    formulas: dict[str, Formula]
    nodes: int  # of the searched parameters together
    checks: tuple[CheckedPoint, ...]
    loss: float


@dataclass(eq=False)
class _Combination:
    forms: tuple[FormulaShape, ...]
    constants: np.ndarray
    nodes: int
    loss: float = 0.0  # on the model
    fitted_at: int = -1  # how many laws the model had seen
    tries: int = 0


class Selection:
    """The search for one family's law. It goes on where it was if a choice is turned down."""

    def __init__(
        self,
        scope: Scope,
        forms: Sequence[Sequence[FormulaShape]],
        best: BestRates,
        map_tasks: MapTasks,
    ) -> None:
        self._scope, self._best, self._map = scope, best, map_tasks
        self._model = RegretModel(scope, map_tasks)
        each = max(2, round((_COMBINATIONS * scope.settings.effort) ** (1 / max(1, len(forms)))))
        forms = [[*some[:-1][: each - 1], *some[-1:]] for some in forms]  # the short, the closest
        self._open = [
            _Combination(
                chosen, np.array([c for f in chosen for c in f.start]), sum(f.nodes for f in chosen)
            )
            for chosen in itertools.product(*forms)
        ]
        self._rounds = 0
        self.tried: list[Candidate] = []
        self.certificates: dict[str, str] = {}  # the text of each, by its path

    def choose(self, refused: Sequence[Candidate] = ()) -> Candidate | None:
        """The best law but those refused, fully checked; None if no other is admissible."""

        def best() -> Candidate | None:
            return min(
                (c for c in self.tried if c not in refused), key=_rank(_ACCEPT), default=None
            )

        rounds = 2 + _ROUNDS * self._scope.settings.effort + len(refused)
        while self._rounds < rounds and not ((chosen := best()) and chosen.loss <= _ACCEPT):
            if not (combination := self._most_promising()):
                break
            self._certify(combination)
        return self._completed(chosen) if (chosen := best()) else None

    def runners_up(self, chosen: Candidate | None) -> list[Candidate]:
        """The best other law of each size. A shorter one is certified, to show what size buys."""
        if chosen and all(other.nodes >= chosen.nodes for other in self.tried):
            shorter = [c for c in self._open if c.nodes < chosen.nodes]
            if shorter:
                self._certify(min(shorter, key=lambda combination: combination.loss))
        others = sorted((c for c in self.tried if c != chosen), key=lambda c: -c.loss)
        return sorted({other.nodes: other for other in others}.values(), key=lambda c: c.nodes)

    def _most_promising(self) -> _Combination | None:
        """Losses seldom fall as the model learns, so most combinations need no new fit."""
        planes, seen = self._model.planes(), len(self.tried)
        while self._open:
            self._open.sort(key=_rank(_AIM))
            if self._open[0].fitted_at == seen:
                return self._open[0]
            stale = [c for c in self._open[:_BATCH] if c.fitted_at != seen]
            fits = self._map(_fit, [(planes, c.forms, c.constants) for c in stale])
            for combination, fit in zip(stale, fits, strict=True):
                combination.constants, combination.loss = fit
                combination.fitted_at = seen
            self._open = [c for c in self._open if c.loss < math.inf]
        return None

    def _certify(self, combination: _Combination) -> None:
        """Round its constants and certify it. What the model got wrong, it learns."""
        scope = self._scope
        exprs = ConstantFit(combination.forms, self._model.planes()).rounded(
            combination.constants, _AIM
        )
        formulas = self._formulas(dict(zip(scope.family.ranges, exprs, strict=True)))
        sizes = {n: formulas[n].exported_nodes(scope.m_powers[n]) for n in scope.family.ranges}
        is_usable = all(formulas != other.formulas for other in self.tried) and all(
            size <= scope.settings.max_nodes and stays_in_bounds(formulas[name].expr, name, scope)
            for name, size in sizes.items()
        )
        combination.tries += 1
        self._rounds += 1
        if is_usable:
            candidate = Candidate(formulas, sum(sizes.values()), (), 0.0)
            self.tried.append(self._checked(candidate, "fitted", "beyond"))
            if self.tried[-1].loss <= _ACCEPT:
                self._completed(self.tried[-1])
                combination.tries = _TRIES  # its constants are never fitted to held-out points
        if not is_usable or combination.tries >= _TRIES:
            self._open.remove(combination)

    def _completed(self, candidate: Candidate) -> Candidate:
        index = self.tried.index(candidate)
        if all(check.kind != "between" for check in candidate.checks):
            self.tried[index] = self._checked(candidate, "between")
        return self.tried[index]

    def _checked(self, candidate: Candidate, *kinds: Kind) -> Candidate:
        places = [(kind, best) for kind in kinds for best in self._best[kind]]
        requests = [
            Request(at, values, with_gradient=kind == "fitted")
            for kind, best in places
            for at in [best.problem]
            for values in [{n: f(at.kappa, **at.swept) for n, f in candidate.formulas.items()}]
        ]
        samples: list[Sample] = self._map(sample, requests)
        checks = list(candidate.checks)
        for index, ((kind, best), found) in enumerate(zip(places, samples, strict=True)):
            at, text = best.problem, found.certificate
            path = certificate_path(at.family.name, at.kappa, text) if text else ""
            self.certificates[path] = text
            checks.append(
                CheckedPoint(
                    kind, at.kappa, dict(at.swept), found.parameters, found.rho, best.rho, path
                )
            )
            if kind == "fitted":
                self._model.learn(index, found)
        checks.sort(key=lambda check: check.kappa)
        return replace(candidate, checks=tuple(checks), loss=max(map(self._loss, checks)))

    def _loss(self, check: CheckedPoint) -> float:
        if check.best_rho is None:
            return 0.0
        widening = BEYOND_ALLOWANCE if check.kind == "beyond" else 1
        allowed = self._scope.allowed(check.kappa) * widening
        return math.inf if check.regret is None else check.regret / allowed

    def _formulas(self, searched: Mapping[str, sympy.Expr]) -> dict[str, Formula]:
        """A formula for each of the algorithm's parameters, in its order."""
        formulas = {}
        for name in self._scope.m_powers:
            rule = self._scope.family.parameters[name]
            if isinstance(rule, Fixed):
                value = int(rule.value) if float(rule.value).is_integer() else rule.value
                expr = value * KAPPA ** sympy.nsimplify(rule.kappa_power, rational=True)
            else:
                expr = sympy.Symbol(identifier(name)) if isinstance(rule, Sweep) else searched[name]
            formulas[name] = Formula.of(expr, tuple(self._scope.swept))
        return formulas


def _rank(enough: float) -> Callable[[Candidate | _Combination], tuple[float, ...]]:
    """Those whose loss is small enough come first, by size; then the rest, by loss."""
    return lambda c: (0, c.nodes, c.loss) if c.loss <= enough else (1, c.loss, c.nodes)


def _fit(task: tuple[Planes, tuple[FormulaShape, ...], np.ndarray]) -> tuple[np.ndarray, float]:
    planes, forms, start = task
    fit = ConstantFit(forms, planes)
    constants = fit.best(start)
    return constants, fit.loss(constants)

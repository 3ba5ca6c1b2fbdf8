"""Select the shortest formulas for the parameters whose certified rates are close to the best.

The regret of a rate ρ is (ρ − ρ*)/(1 − ρ*), where ρ* is the best rate that was found. A loss
here is a regret divided by the regret that is allowed at that condition number κ.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy

from search.laws.evidence import CheckedPoint, Kind
from search.laws.expression import KAPPA
from search.laws.finding.bounds import stays_in_bounds
from search.laws.finding.constants import ConstantFit, PiecewiseLinearLoss
from search.laws.finding.regret_model import RegretModel
from search.laws.finding.skeletons import Skeleton
from search.laws.fit_domain import FitDomain
from search.laws.formula import Formula
from search.laws.law import BEYOND_ALLOWANCE
from search.laws.names import certificate_path, identifier
from search.laws.proving.best_rates import BestRates
from search.laws.proving.samples import Sample, SampleRequest, certify_sample
from search.laws.tasks import MapTasks
from search.space import BestPoint, Fixed, Sweep

# These are below 1 to leave a margin for the κ that are never checked, and for the proof on the
# whole range, whose rate lies a little above the formulas' own.
_AIMED_LOSS = 0.55  # on the model
_ACCEPTED_LOSS = 0.65  # as certified

_MAX_COMBINATIONS = 150  # of skeletons, for an effort of 1
_MAX_ROUNDS = 16  # of rounding and certifying a combination, for an effort of 1
_MAX_ROUNDS_PER_COMBINATION = 4
_FIT_BATCH = 8  # combinations whose constants are fitted in parallel


@dataclass(frozen=True)
class Candidate:
    """Formulas for all of an algorithm's parameters, with certified rates at sample points."""

    formulas: dict[str, Formula]
    nodes: int  # the total size of the searched parameters' formulas
    checks: tuple[CheckedPoint, ...] = ()
    loss: float = 0.0  # the largest among the checks


@dataclass(eq=False)
class _Combination:
    """A formula with free constants for each searched parameter, and the best constants so far."""

    skeletons: tuple[Skeleton, ...]
    constants: np.ndarray
    nodes: int
    loss: float = 0.0  # on the model
    model_version: int = -1  # how many candidates the model had seen when the constants were fitted
    rounds: int = 0


class Selector:
    """The search for formulas for an algorithm's parameters. It can go on if a choice is rejected.

    Each round takes the most promising combination of skeletons (formulas with free constants),
    rounds its constants, and certifies the result. A model of the rate learns from that, and the
    constants are refitted to the model.
    """

    def __init__(
        self,
        domain: FitDomain,
        skeletons: Sequence[Sequence[Skeleton]],
        best: BestRates,
        map_tasks: MapTasks,
    ) -> None:
        self._domain = domain
        self._best = best
        self._map_tasks = map_tasks
        self._model = RegretModel(domain, map_tasks)
        self._queue = _combinations(skeletons, limit=_MAX_COMBINATIONS * domain.settings.effort)
        self._rounds = 0
        self._candidates: list[Candidate] = []
        self.certificates: dict[str, str] = {}  # the text of each, by its path

    def choose(self, excluded: Sequence[Candidate] = ()) -> Candidate | None:
        """Return the best formulas that are not excluded, with their certified rates, or None.

        The search goes on until some formulas are close enough to the best rates, or its rounds are
        used up.
        """
        max_rounds = 2 + _MAX_ROUNDS * self._domain.settings.effort + len(excluded)
        best = self._best_candidate(excluded)
        while self._rounds < max_rounds and not (best and best.loss <= _ACCEPTED_LOSS):
            combination = self._most_promising()
            if not combination:
                break
            self._round_and_certify(combination)
            best = self._best_candidate(excluded)
        if not best:
            return None
        return self._check_between(best)

    def runners_up(self, chosen: Candidate | None) -> list[Candidate]:
        """Return the best formulas of each size other than the chosen ones, by rising size.

        If none is shorter than the chosen ones, a shorter candidate is certified too, to show what
        the longer formulas gain.
        """
        if chosen and all(other.nodes >= chosen.nodes for other in self._candidates):
            shorter = [each for each in self._queue if each.nodes < chosen.nodes]
            if shorter:
                self._round_and_certify(min(shorter, key=lambda combination: combination.loss))
        others = [candidate for candidate in self._candidates if candidate != chosen]
        others.sort(key=lambda candidate: -candidate.loss)
        best_by_size = {candidate.nodes: candidate for candidate in others}  # the last one stays
        return sorted(best_by_size.values(), key=lambda candidate: candidate.nodes)

    def _best_candidate(self, excluded: Sequence[Candidate]) -> Candidate | None:
        allowed = [candidate for candidate in self._candidates if candidate not in excluded]
        return min(allowed, key=partial(_rank, good_enough=_ACCEPTED_LOSS), default=None)

    def _most_promising(self) -> _Combination | None:
        """Return the formulas to certify next, as the model of the rate ranks them, or None.

        Their losses seldom fall as the model learns, so only the first few in the queue have their
        constants fitted again.
        """
        model = self._model.as_loss()
        version = len(self._candidates)
        while self._queue:
            self._queue.sort(key=partial(_rank, good_enough=_AIMED_LOSS))
            if self._queue[0].model_version == version:
                return self._queue[0]
            stale = [each for each in self._queue[:_FIT_BATCH] if each.model_version != version]
            tasks = [(model, each.skeletons, each.constants) for each in stale]
            fits = self._map_tasks(_fit_constants, tasks)
            for combination, (constants, loss) in zip(stale, fits, strict=True):
                combination.constants = constants
                combination.loss = loss
                combination.model_version = version
            self._queue = [each for each in self._queue if each.loss < math.inf]
        return None

    def _round_and_certify(self, combination: _Combination) -> None:
        """Round the constants of some formulas, certify their rates, and store them as a candidate.

        The formulas leave the queue once they are good enough, unusable, or tried too often.
        """
        self._rounds += 1
        combination.rounds += 1
        candidate = self._rounded_candidate(combination)
        if not candidate:
            self._queue.remove(combination)
            return
        candidate = self._with_checks(candidate, "fitted", "beyond")
        self._candidates.append(candidate)
        if candidate.loss <= _ACCEPTED_LOSS:
            self._check_between(candidate)
            self._queue.remove(combination)  # its constants are never fitted to held-out points
        elif combination.rounds >= _MAX_ROUNDS_PER_COMBINATION:
            self._queue.remove(combination)

    def _rounded_candidate(self, combination: _Combination) -> Candidate | None:
        """Return the formulas with their constants rounded, as a candidate not yet certified.

        Return None if the formulas were tried already, are too long, or leave their bounds.
        """
        domain = self._domain
        fit = ConstantFit(combination.skeletons, self._model.as_loss())
        rounded = fit.rounded(combination.constants, aim=_AIMED_LOSS)
        formulas = self._all_formulas(dict(zip(domain.family.ranges, rounded, strict=True)))
        if any(formulas == other.formulas for other in self._candidates):
            return None
        total_nodes = 0
        for name in domain.family.ranges:
            nodes = formulas[name].exported_nodes(domain.m_powers[name])
            if nodes > domain.settings.max_nodes:
                return None
            if not stays_in_bounds(formulas[name].expr, name, domain):
                return None
            total_nodes += nodes
        return Candidate(formulas, total_nodes)

    def _all_formulas(self, searched: Mapping[str, sympy.Expr]) -> dict[str, Formula]:
        """Return formulas for all parameters, searched or not, in the algorithm's order."""
        formulas = {}
        for name in self._domain.m_powers:
            rule = self._domain.family.parameters[name]
            if isinstance(rule, Fixed):
                value = int(rule.value) if float(rule.value).is_integer() else rule.value
                expr = value * KAPPA ** sympy.nsimplify(rule.kappa_power, rational=True)
            elif isinstance(rule, Sweep):
                expr = sympy.Symbol(identifier(name))
            else:
                expr = searched[name]
            formulas[name] = Formula.of(expr, tuple(self._domain.swept))
        return formulas

    def _check_between(self, candidate: Candidate) -> Candidate:
        """Certify a stored candidate's formulas between the fitted points, once, and return it."""
        index = self._candidates.index(candidate)
        if all(check.kind != "between" for check in candidate.checks):
            self._candidates[index] = self._with_checks(candidate, "between")
        return self._candidates[index]

    def _with_checks(self, candidate: Candidate, *kinds: Kind) -> Candidate:
        """Return the candidate formulas with their rates certified at further points.

        `kinds` says where: at the "fitted" points, "between" them, or "beyond" their range. The
        model of the rate learns from the fitted points. If "fitted" is among the kinds it must come
        first, since the model knows those points by their index.
        """
        points = [(kind, best) for kind in kinds for best in self._best[kind]]
        requests = []
        for kind, best in points:
            problem = best.problem
            parameters = {
                name: formula(problem.kappa, **problem.swept)
                for name, formula in candidate.formulas.items()
            }
            requests.append(SampleRequest(problem, parameters, with_gradient=kind == "fitted"))
        samples = self._map_tasks(certify_sample, requests)

        checks = list(candidate.checks)
        for index, ((kind, best), sample) in enumerate(zip(points, samples, strict=True)):
            checks.append(self._record_check(kind, best, sample))
            if kind == "fitted":
                self._model.learn(index, sample)
        checks.sort(key=lambda check: check.kappa)
        return replace(candidate, checks=tuple(checks), loss=max(map(self._loss, checks)))

    def _record_check(self, kind: Kind, best: BestPoint, sample: Sample) -> CheckedPoint:
        """Keep the certificate of a rate at one point, and return a record that cites its path."""
        problem = best.problem
        path = ""
        if sample.certificate:
            path = certificate_path(problem.family.name, problem.kappa, sample.certificate)
            self.certificates[path] = sample.certificate
        return CheckedPoint(
            kind=kind,
            kappa=problem.kappa,
            swept=dict(problem.swept),
            parameters=sample.parameters,
            rho=sample.rho,
            best_rho=best.rho,
            certificate=path,
        )

    def _loss(self, check: CheckedPoint) -> float:
        if check.best_rho is None:
            return 0.0
        if check.regret is None:
            return math.inf
        allowed = self._domain.allowed_regret(check.kappa)
        if check.kind == "beyond":
            allowed *= BEYOND_ALLOWANCE
        return check.regret / allowed


def _combinations(skeletons: Sequence[Sequence[Skeleton]], limit: float) -> list[_Combination]:
    """Return up to about `limit` ways to pick one candidate formula for each parameter."""
    per_parameter = max(2, round(limit ** (1 / max(1, len(skeletons)))))
    shortlists = [_shortlist(by_size, per_parameter) for by_size in skeletons]
    combinations = []
    for picked in itertools.product(*shortlists):
        constants = [value for skeleton in picked for value in skeleton.initial_constants]
        nodes = sum(skeleton.nodes for skeleton in picked)
        combinations.append(_Combination(picked, np.array(constants), nodes))
    return combinations


def _shortlist(by_size: Sequence[Skeleton], count: int) -> Sequence[Skeleton]:
    """Return at most `count` of the formulas: the shortest, and the longest for its close fit."""
    if len(by_size) <= count:
        return by_size
    *shorter, longest = by_size
    return [*shorter[: count - 1], longest]


def _rank(entry: Candidate | _Combination, good_enough: float) -> tuple[float, ...]:
    """Return a sort key for formulas: by size if the loss is good enough, and the rest by loss."""
    if entry.loss <= good_enough:
        return 0, entry.nodes, entry.loss
    return 1, entry.loss, entry.nodes


def _fit_constants(
    task: tuple[PiecewiseLinearLoss, tuple[Skeleton, ...], np.ndarray],
) -> tuple[np.ndarray, float]:
    """Fit the free constants of some formulas. Return the constants and their loss.

    The task is the loss to minimise, the formulas, and the constants to start from.
    """
    model, skeletons, start = task
    fit = ConstantFit(skeletons, model)
    constants = fit.optimize(start)
    return constants, fit.loss(constants)

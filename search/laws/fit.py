"""From best points to laws.json: find the formulas, prove them, and write them down."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.support.errors import unknown_name
from certifier.support.text import printable
from lasso_bench.benchmark.real_data import source_tasks
from search.laws.assumptions import iteration_of, premises_of
from search.laws.benchmark import as_method, lasso_class, practice_of
from search.laws.collection import Laws
from search.laws.evidence import FittedPoint, Kind, RunnerUp, TableRow, Theorem, worst_regret
from search.laws.finding.engines import run_engine
from search.laws.finding.engines.base import Front
from search.laws.finding.forms import FormulaShape, Target
from search.laws.finding.selection import Candidate, Selection
from search.laws.finding.symmetry import resolve_mirrors
from search.laws.fit_domain import MapTasks, Progress, Scope, serial_map
from search.laws.law import Law
from search.laws.names import theorem_paths
from search.laws.proving.best_rates import best_rates, converges
from search.laws.proving.optimality import obstacle, prove_near_best
from search.laws.proving.table import build_table
from search.laws.proving.theorem import prove
from search.laws.writing.storage import save_laws
from search.settings.laws import ENGINES, LawSettings
from search.space import BestPoint, Family, regret

_PROOF_ATTEMPTS = 3  # formulas of one family
_DEFAULTS = LawSettings()


@dataclass
class _Draft:
    """One family's law in the making."""

    scope: Scope
    selection: Selection
    table: list[TableRow]
    chosen: Candidate | None = None
    theorem: Theorem | None = None
    unproven: str = ""

    def choose(self, refused: Sequence[Candidate] = ()) -> Candidate | None:
        """Formulas that miss the target are of use only if they cost less than the table."""
        found = self.selection.choose(refused)
        limit = max(self.scope.settings.regret_target, *(row.regret for row in self.table))
        worst = found and worst_regret(found.checks, ("fitted", "between"), self.scope.target_from)
        return found if (worst or 0) <= limit else None


def fit_laws(
    points: Sequence[BestPoint],
    folder: Path,
    *,
    engine: str = "auto",
    seed: int = 0,
    settings: LawSettings = _DEFAULTS,
    map_tasks: MapTasks = serial_map,
    progress: Progress = lambda _: None,
) -> Laws:
    """Find and prove a law for each family, and write them into the folder.

    `map_tasks(function, items)` may run the items anywhere, and returns the results in order.
    Raises WorkError, and writes nothing, if the engine cannot run.
    """
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    families = {point.problem.family.name: point.problem.family for point in points}
    scopes = [s for f in families.values() if (s := _scope(f, points, settings, map_tasks))]
    used, forms = _regress(scopes, engine, seed, settings, map_tasks, progress)
    drafts: list[_Draft] = []
    certificates: dict[str, str] = {}
    for scope, choices in zip(scopes, forms, strict=True):
        progress(f"{printable(scope.family.name)}: certifying its table and its formulas")
        best = best_rates(scope, map_tasks)
        # Rows between the swept values would each be a table with large gaps.
        tabulated = best["fitted"] + ([] if scope.swept else best["between"])
        if rows := build_table(list(filter(converges, tabulated)), map_tasks):
            selection = Selection(scope, choices, best, map_tasks)
            drafts.append(_Draft(scope, selection, [row for row, _ in rows]))
            certificates |= {row.certificate: text for row, text in rows}
    certificates |= _choose_and_prove(drafts, map_tasks, progress)
    found = {draft.scope.family.name: _law(draft, used) for draft in drafts}
    progress("Bounding the best possible rates, and running the laws on real data")
    certificates |= _add_evidence(found, families, map_tasks)
    for draft in drafts:
        cited = filter(None, (check.certificate for check in found[draft.scope.family.name].checks))
        certificates |= {path: draft.selection.certificates[path] for path in cited}
    skipped = {name: "no rate below 1 was certified" for name in families if name not in found}
    laws = Laws(found, skipped)
    save_laws(laws, certificates.items(), Path(folder))
    return laws


def _scope(
    family: Family, best: Sequence[BestPoint], settings: LawSettings, map_tasks: MapTasks
) -> Scope | None:
    order = [parameter.name for parameter in get_algorithm(family.algorithm).parameters]
    family = Family(family.name, family.algorithm, {n: family.parameters[n] for n in order})
    points = [
        FittedPoint(b.problem.kappa, dict(b.problem.swept), dict(b.parameters), b.rho or 0, False)
        for b in best
        if b.problem.family.name == family.name and converges(b)
    ]
    points.sort(key=lambda point: (point.kappa, *point.swept.values()))
    return Scope(family, resolve_mirrors(family, points, map_tasks), settings) if points else None


def _regress(
    scopes: Sequence[Scope],
    engine: str,
    seed: int,
    settings: LawSettings,
    map_tasks: MapTasks,
    progress: Progress,
) -> tuple[tuple[str, str], list[list[list[FormulaShape]]]]:
    """The engine that ran and why; and for each family, the forms for each searched parameter."""
    targets = [[Target(scope, name) for name in scope.family.ranges] for scope in scopes]
    every = [target for some in targets for target in some]
    jobs = {target: job for target in every if (job := target.regression(seed % 2**32))}
    name, reason, fronts = "none", "a single point needs no regression", list[Front]()
    if jobs:
        limit = settings.time_limit
        name, reason, fronts = run_engine(engine, [*jobs.values()], limit, map_tasks, progress)
    answers = dict(zip(jobs, fronts, strict=True))
    forms = iter(map_tasks(_forms, [(target, answers.get(target, [])) for target in every]))
    return (name, reason), [[next(forms) for _ in some] for some in targets]


def _forms(task: tuple[Target, Front]) -> list[FormulaShape]:
    return task[0].forms(task[1])


def _choose_and_prove(
    drafts: Sequence[_Draft], map_tasks: MapTasks, progress: Progress
) -> dict[str, str]:
    """A formula that cannot be proven loses to one that can. Returns the proofs, by path."""
    paths = theorem_paths([draft.scope.family.name for draft in drafts])
    waiting: list[tuple[_Draft, list[Candidate]]] = []  # each with its choices so far
    for draft in drafts:
        draft.chosen = draft.choose()
        if not draft.chosen:
            draft.unproven = "it has no formulas"
        elif draft.scope.swept:
            draft.unproven = "a proof on a whole range is for a law in kappa alone"
        else:
            waiting.append((draft, [draft.chosen]))
    proofs = {}
    while waiting:
        names = [draft.scope.family.name for draft, _ in waiting]
        progress(f"Proving the formulas for every kappa: {', '.join(map(printable, names))}")
        tasks = [(d.scope, tried[-1].formulas, paths[d.scope.family.name]) for d, tried in waiting]
        answered, waiting = zip(waiting, map_tasks(prove, tasks), strict=True), []
        for (draft, tried), (theorem, text) in answered:
            if theorem:
                draft.chosen, draft.theorem, draft.unproven = tried[-1], theorem, ""
                proofs[theorem.certificate] = text
                continue
            draft.unproven = draft.unproven or f"the proof on the whole range failed ({text})"
            if len(tried) < _PROOF_ATTEMPTS and (other := draft.choose(tried)):
                waiting.append((draft, [*tried, other]))
    return proofs


def _add_evidence(
    laws: dict[str, Law], families: Mapping[str, Family], map_tasks: MapTasks
) -> dict[str, str]:
    """How near the best each law is, and how it does on data. Returns the proofs, by path."""
    obstacles = {name: obstacle(families[name], law.theorem) for name, law in laws.items()}
    bounds = {
        name: partial(prove_near_best, families[name], law.theorem)
        for name, law in laws.items()
        if law.theorem and not obstacles[name]
    }
    algorithms = {name: get_algorithm(families[name].algorithm) for name in laws}
    methods = {
        name: as_method(law, algorithms[name], {})
        for name, law in laws.items()
        if law.formulas and not law.swept and lasso_class(law, algorithms[name]) == "standard"
    }
    done = map_tasks(operator.call, [*bounds.values(), *(source_tasks(methods) if methods else ())])
    proven = dict(zip(bounds, done, strict=False))
    cases = [case for some in done[len(bounds) :] for case in some]
    for name, law in laws.items():
        laws[name] = replace(
            law,
            optimality=proven[name][0] if name in proven else None,
            no_optimality=obstacles[name],
            practice=practice_of(name, cases) if name in methods else None,
        )
    return {optimality.certificate: text for optimality, text in proven.values() if text}


def _law(draft: _Draft, engine: tuple[str, str]) -> Law:
    scope, chosen, theorem = draft.scope, draft.chosen, draft.theorem
    algorithm, checks = get_algorithm(scope.family.algorithm), chosen.checks if chosen else ()
    judged = [(c.kappa, c.rho) for c in checks if c.kappa >= scope.target_from and c.rho]
    errors = [abs(regret(theorem.rate(k), rho)) for k, rho in judged if theorem and rho < 1]
    law = Law(
        family=scope.family.name,
        algorithm=algorithm.name,
        iteration=iteration_of(algorithm),
        m_powers=scope.m_powers,
        swept={name: (values[0], values[-1]) for name, values in scope.swept.items()},
        kappa_range=(scope.kappas[0], scope.kappas[-1]),
        engine=engine[0],
        engine_reason=engine[1],
        regret_target=float(scope.settings.regret_target),
        target_from=scope.target_from,
        formulas=chosen.formulas if chosen else {},
        rate_estimate=theorem.rate if theorem else None,
        rate_estimate_error=max(errors, default=None),
        checks=checks,
        runners_up=tuple(_runner_up(c, scope) for c in draft.selection.runners_up(chosen)),
        points=tuple(scope.points),
        table=tuple(draft.table),
        theorem=theorem,
        unproven=draft.unproven,
    )
    if algorithm.name in BUILT_IN:
        return law
    premises = premises_of(algorithm, scope.samples, law.formulas, law.ranges)
    return replace(law, own_premises=premises)


def _runner_up(candidate: Candidate, scope: Scope) -> RunnerUp:
    def worst(*kinds: Kind) -> float | None:
        value = worst_regret(candidate.checks, kinds, scope.target_from)
        return None if value == math.inf else value

    return RunnerUp(
        candidate.formulas, candidate.nodes, worst("fitted", "between"), worst("beyond")
    )

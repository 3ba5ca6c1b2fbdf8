"""From best points to laws.json: find the formulas, prove them, and write them down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from certifier import get_algorithm
from certifier.errors import unknown_name
from certifier.text import printable
from search.laws.finding.engines import run_engine
from search.laws.finding.forms import Form, Target
from search.laws.finding.mirrors import resolve_mirrors
from search.laws.finding.selection import Candidate, Selection
from search.laws.law import FittedPoint, Kind, Law, Laws, RunnerUp, TableRow, worst_regret
from search.laws.proving.best_rates import best_rates, converges
from search.laws.proving.table import build_table
from search.laws.scope import MapTasks, Progress, Scope, serial_map
from search.laws.writing.store import save_laws
from search.settings.laws import ENGINES, LawSettings
from search.space import BestPoint, Family

_DEFAULTS = LawSettings()


@dataclass
class _Work:
    """One family's law in the making."""

    scope: Scope
    selection: Selection
    table: list[TableRow]
    refused: list[Candidate] = field(default_factory=list)  # they could not be proven

    def next_choice(self) -> Candidate | None:
        """Formulas that miss the target are of use only if they cost less than the table."""
        chosen = self.selection.choose(self.refused)
        limit = max(self.scope.settings.regret_target, *(row.regret for row in self.table))
        checks, start = chosen.checks if chosen else (), self.scope.target_from
        return (
            chosen if (worst_regret(checks, ("fitted", "between"), start) or 0) <= limit else None
        )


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
    scopes = [_scope(family, points, settings, map_tasks) for family in families.values()]
    scopes = [scope for scope in scopes if scope]
    used, forms = _regress(scopes, engine, seed, settings, map_tasks, progress)
    works, certificates = [], {}
    for scope, choices in zip(scopes, forms, strict=True):
        progress(f"{printable(scope.family.name)}: certifying its table and its formulas")
        best = best_rates(scope, map_tasks)
        # Rows between the swept values would each be a table with large gaps.
        tabulated = best["fitted"] + ([] if scope.swept else best["between"])
        if rows := build_table(list(filter(converges, tabulated)), map_tasks):
            selection = Selection(scope, choices, best, map_tasks)
            works.append(_Work(scope, selection, [row for row, _ in rows]))
            certificates |= {row.certificate: text for row, text in rows}
    found = {}
    for work in works:
        law = found[work.scope.family.name] = _law(work, work.next_choice(), used)
        texts = work.selection.certificates
        certificates |= {c.certificate: texts[c.certificate] for c in law.checks if c.certificate}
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
) -> tuple[tuple[str, str], list[list[list[Form]]]]:
    """The engine that ran and why; and for each family, the forms for each searched parameter."""
    targets = [[Target(scope, name) for name in scope.family.ranges] for scope in scopes]
    jobs = {target: target.regressions(seed % 2**32) for some in targets for target in some}
    name, reason, fronts = "none", "a single point needs no regression", []
    if every_job := [job for some in jobs.values() for job in some]:
        name, reason, fronts = run_engine(
            engine, every_job, settings.time_limit, map_tasks, progress
        )
    answers = iter(fronts)
    tasks = [(target, [next(answers) for _ in some]) for target, some in jobs.items()]
    forms = iter(map_tasks(_forms, tasks))
    return (name, reason), [[next(forms) for _ in some] for some in targets]


def _forms(task: tuple[Target, list[list[str]]]) -> list[Form]:
    return task[0].forms(task[1])


def _law(work: _Work, chosen: Candidate | None, engine: tuple[str, str]) -> Law:
    scope, algorithm = work.scope, get_algorithm(work.scope.family.algorithm)
    return Law(
        family=scope.family.name,
        algorithm=algorithm.name,
        iteration=algorithm.iteration,
        m_powers=scope.m_powers,
        swept={name: (values[0], values[-1]) for name, values in scope.swept.items()},
        kappa_range=(scope.kappas[0], scope.kappas[-1]),
        engine=engine[0],
        engine_reason=engine[1],
        regret_target=float(scope.settings.regret_target),
        target_from=scope.target_from,
        formulas=chosen.formulas if chosen else {},
        rate_estimate=None,
        rate_estimate_error=None,
        checks=chosen.checks if chosen else (),
        runners_up=tuple(_runner_up(c, scope) for c in work.selection.runners_up(chosen)),
        points=tuple(scope.points),
        table=tuple(work.table),
    )


def _runner_up(candidate: Candidate, scope: Scope) -> RunnerUp:
    def worst(*kinds: Kind) -> float | None:
        value = worst_regret(candidate.checks, kinds, scope.target_from)
        return None if value == math.inf else value

    return RunnerUp(
        candidate.formulas, candidate.nodes, worst("fitted", "between"), worst("beyond")
    )

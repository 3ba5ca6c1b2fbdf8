"""From best points to laws.json."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from certifier.errors import unknown_name
from certifier.text import printable
from search.laws.checks import Checker, converges
from search.laws.engines import run_engine
from search.laws.engines.base import MapTasks, Progress, serial_map
from search.laws.estimate import estimate_rate
from search.laws.landscape import Landscape
from search.laws.law import Kind, Law, Laws, RunnerUp, worst_regret
from search.laws.selection import Candidate, select
from search.laws.shapes import Shape, shortlist
from search.laws.store import save_laws
from search.laws.table import build_table
from search.settings.laws import ENGINES, LawSettings
from search.space import BestPoint

_COMBINATIONS = 150  # of shapes, for an effort of 1
_SHAPES = 12  # kept for one formula
_FITTED_SHAPES = 200  # from which they are chosen
_DEFAULTS = LawSettings()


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
    """Fit, choose and certify a law for each family, and write them into the folder.

    `map_tasks(function, items)` may run the items anywhere, and returns the results in order.
    Raises WorkError, and writes nothing, if the engine cannot run.
    """
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    usable: dict[str, list[BestPoint]] = {point.problem.family.name: [] for point in points}
    for point in filter(converges, points):
        usable[point.problem.family.name].append(point)
    landscapes = []
    for name, best in usable.items():
        if best:
            progress(f"{printable(name)}: measuring the rate around {len(best)} best points")
            landscapes.append(Landscape(best, settings, map_tasks))
    name, reason, shapes = _regress(landscapes, engine, seed, settings, map_tasks, progress)
    families: dict[str, Law] = {}
    certificates: dict[str, str] = {}
    for landscape, shortlists in zip(landscapes, shapes, strict=True):
        law, texts = _fit_family(landscape, shortlists, (name, reason), map_tasks, progress)
        if law:
            families[law.family] = law
            certificates |= texts
    skipped = {name: "no rate below 1 was certified" for name in usable if name not in families}
    laws = Laws(families, skipped)
    save_laws(laws, certificates.items(), Path(folder))
    return laws


def _regress(
    landscapes: Sequence[Landscape],
    engine: str,
    seed: int,
    settings: LawSettings,
    map_tasks: MapTasks,
    progress: Progress,
) -> tuple[str, str, list[list[list[Shape]]]]:
    """For each family, the shapes for each searched parameter, and last for 1 − ρ."""
    wanted = []
    for landscape in landscapes:
        targets = landscape.targets().values()
        share = (_COMBINATIONS * settings.effort) ** (1 / max(1, len(targets)))
        count = max(2, min(round(share), math.ceil(_SHAPES * settings.effort**0.5)))
        wanted += [*((target, count) for target in targets), (landscape.gap_target(), _SHAPES)]
    jobs = [target.regressions(settings.effort, seed % 2**32) for target, _ in wanted]
    if every_job := [job for group in jobs for job in group]:
        name, reason, found = run_engine(
            engine, every_job, settings.time_limit, map_tasks, progress
        )
    else:
        name, reason, found = "none", "a single point needs no regression", []
    fronts = iter(found)
    tasks = [
        (target, [next(fronts) for _ in group], count, math.ceil(_FITTED_SHAPES * settings.effort))
        for (target, count), group in zip(wanted, jobs, strict=True)
    ]
    shapes = iter(map_tasks(shortlist, tasks))
    counts = [len(landscape.family.ranges) + 1 for landscape in landscapes]
    return name, reason, [[next(shapes) for _ in range(count)] for count in counts]


def _fit_family(
    landscape: Landscape,
    shapes: list[list[Shape]],
    engine: tuple[str, str],
    map_tasks: MapTasks,
    progress: Progress,
) -> tuple[Law | None, Mapping[str, str]]:
    """The law, and the text of each certificate by its path."""
    family, algorithm, region = landscape.family, landscape.algorithm, landscape.region
    progress(f"{printable(family.name)}: searching between and beyond the fitted points")
    checker = Checker(landscape, map_tasks)
    # Rows between the swept values would each be a table with large gaps.
    tabulated = checker.best["fitted"] + ([] if region.swept else checker.best["between"])
    rows = build_table(landscape.portable, list(filter(converges, tabulated)), map_tasks)
    if not rows:
        return None, {}
    candidates = select(landscape, shapes[:-1], checker, map_tasks, progress)
    checks = sorted(candidates[0].checks, key=lambda c: c[0].kappa) if candidates else []
    others = tuple(_runner_up(candidate, landscape.target_from) for candidate in candidates)
    estimate, error = estimate_rate(landscape, shapes[-1], [check for check, _ in checks])
    law = Law(
        family=family.name,
        algorithm=algorithm.name,
        iteration=algorithm.iteration,
        m_powers={parameter.name: float(parameter.m_power) for parameter in algorithm.parameters},
        swept={name: (values[0], values[-1]) for name, values in region.swept.items()},
        kappa_range=(region.kappas[0], region.kappas[-1]),
        engine=engine[0],
        engine_reason=engine[1],
        regret_target=float(landscape.settings.regret_target),
        target_from=landscape.target_from,
        formulas=candidates[0].formulas if candidates else {},
        rate_estimate=estimate,
        rate_estimate_error=error,
        checks=tuple(check for check, _ in checks),
        runners_up=others[1:],
        points=tuple(landscape.points),
        table=tuple(row for row, _ in rows),
    )
    if (law.worst_regret() or 0) > max(law.regret_target, law.table_regret):
        law = dataclasses.replace(  # the table is better, and proven too
            law,
            formulas={},
            rate_estimate=None,
            rate_estimate_error=None,
            checks=(),
            runners_up=others,
        )
        checks = []
    texts = {check.certificate: text for check, text in checks if text}
    return law, texts | {row.certificate: text for row, text in rows}


def _runner_up(candidate: Candidate, target_from: float) -> RunnerUp:
    def worst(*kinds: Kind) -> float | None:
        value = worst_regret(tuple(check for check, _ in candidate.checks), kinds, target_from)
        return None if value == math.inf else value

    return RunnerUp(
        candidate.formulas, candidate.nodes, worst("fitted", "between"), worst("beyond")
    )

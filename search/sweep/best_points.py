"""A finished search: each problem's best point with its certificate, and the presets beside it."""

import csv
import io
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from certifier import Result, certify, get_algorithm, preset
from certifier.files import write_atomically
from certifier.text import spreadsheet_text
from search.settings.config import Config
from search.rates.objective import Candidate, TrialRecord
from search.cluster.pool import Pool
from search.space import BestPoint, Problem
from search.studies.study import Study


@dataclass(frozen=True)
class Baseline:
    """A preset's rate at one κ of the grid."""

    algorithm: str
    preset: str
    kappa: float
    rho: float | None
    lower_bound: float


@dataclass(frozen=True)
class SearchResults:
    best: Sequence[BestPoint]
    baselines: Sequence[Baseline]
    trials: Callable[[Problem], Sequence[TrialRecord]]  # read on demand: there may be millions

    def baseline(self, algorithm: str, name: str) -> Mapping[float, Baseline]:
        return {b.kappa: b for b in self.baselines if (b.algorithm, b.preset) == (algorithm, name)}


def _certify(candidate: Candidate) -> Result:
    problem, options = candidate.problem, vars(candidate.settings)
    algorithm = problem.family.algorithm
    return certify(problem.kappa, algorithm=algorithm, parameters=candidate.parameters, **options)


def write_results(
    studies: Sequence[Study], config: Config, folder: Path, pool: Pool
) -> SearchResults:
    """Write best.csv and its certificates. Trials keep no proofs, so the best are proven again."""
    winners = {study: study.best for study in studies if study.best}
    candidates = [
        Candidate(study.problem, record.parameters, settings=config.certifier)
        for study, record in winners.items()
    ]
    results = dict(zip(winners, pool.map(_certify, candidates), strict=True))
    best = [_best_point(study, results.get(study), folder) for study in studies]
    write_atomically(folder / "best.csv", _best_csv(best))
    by_key = {study.problem.key: study for study in studies}
    return SearchResults(best, _baselines(config, pool), lambda p: by_key[p.key].records())


def _best_point(study: Study, result: Result | None, folder: Path) -> BestPoint:
    problem = study.problem
    if result is None or result.certificate is None:
        least = min(study.records(), key=lambda record: record.outcome.lower_bound or float("inf"))
        bound = least.outcome.lower_bound or 0.0
        return BestPoint(problem, least.parameters, None, bound, study.finished)
    # Named by content too, so that the former best.csv stays true until it is replaced.
    text = result.certificate.to_json()
    stem = re.sub(r"[^a-z0-9.]+", "-", problem.family.name.lower()).strip("-.") or "family"
    tag = zlib.crc32(f"{problem.key}{text}".encode())
    path = f"certificates/best/{stem}-kappa-{problem.kappa:.6g}-{tag:08x}.json"
    write_atomically(folder / path, text)
    return BestPoint(
        problem, result.parameters, result.rho, result.lower_bound, study.finished, path
    )


def remove_superseded_certificates(best: Sequence[BestPoint], folder: Path) -> None:
    current = {folder / point.certificate for point in best}
    for file in set(folder.glob("certificates/best/*-kappa-*.json")) - current:
        file.unlink()


def _best_csv(best: Sequence[BestPoint]) -> str:
    names = list(dict.fromkeys(name for point in best for name in point.parameters))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["family", "kappa", *names, "rho", "lower_bound", "trials", "certificate"])
    for point in best:
        place = spreadsheet_text(point.problem.family.name), point.problem.kappa
        figures = point.rho, point.lower_bound, point.trials, point.certificate
        writer.writerow([*place, *map(point.parameters.get, names), *figures])
    return text.getvalue()


def _baselines(config: Config, pool: Pool) -> list[Baseline]:
    families = {get_algorithm(family.algorithm).name: family for family in config.families}
    names, candidates = [], []
    for family in families.values():
        for name in get_algorithm(family.algorithm).presets:
            for kappa in config.search.kappas:
                parameters = preset(name, kappa, family.algorithm)
                names.append(name)
                candidates.append(
                    Candidate(Problem(family, kappa), parameters, None, config.certifier)
                )
    return [
        Baseline(result.algorithm, name, result.kappa, result.rho, result.lower_bound)
        for name, result in zip(names, pool.map(_certify, candidates), strict=True)
    ]

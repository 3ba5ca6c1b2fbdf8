"""A finished search: each problem's best point with its certificate, and the presets beside it."""

import csv
import io
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from certifier import get_algorithm, preset
from certifier.support.files import write_atomically
from certifier.support.text import spreadsheet_text
from search.cluster.pool import Pool
from search.rates.objective import TrialRecord, best_record, certify_at
from search.report.findings import Baseline, SearchResults
from search.settings.certifier import CertifierSettings
from search.settings.config import Config
from search.space import BestPoint, Problem


def write_results(
    records: Mapping[str, Sequence[TrialRecord]], config: Config, folder: Path, pool: Pool
) -> SearchResults:
    """Write best.csv and its certificates. Trials keep no proofs, so the best are proven again."""
    found = []
    for problem in config.problems():
        best, count = best_record(records[problem.key]), len(records[problem.key])
        rho, bound = best.outcome.rho, best.outcome.lower_bound or 0.0
        found.append((BestPoint(problem, best.parameters, rho, bound, count), config.certifier))
    proven = pool.map(_with_certificate, found)
    for point, text in proven:
        if text and not _holds(folder / point.certificate, text):
            write_atomically(folder / point.certificate, text)
    points = [point for point, _ in proven]
    write_atomically(folder / "best.csv", best_csv(points))
    current = {folder / point.certificate for point in points}
    for file in set(folder.glob("certificates/best/*-kappa-*.json")) - current:
        file.unlink()
    kappas, settings = config.search.kappas, config.certifier
    algorithms = {get_algorithm(family.algorithm).name: family for family in config.families}
    presets = [(Problem(f, kappa), settings) for f in algorithms.values() for kappa in kappas]
    baselines = [baseline for each in pool.map(_baselines, presets) for baseline in each]
    return SearchResults(points, baselines, records)


def _holds(file: Path, text: str) -> bool:
    return file.is_file() and file.read_bytes() == text.encode()


def _with_certificate(task: tuple[BestPoint, CertifierSettings]) -> tuple[BestPoint, str]:
    point, problem = task[0], task[0].problem
    result = None if point.rho is None else certify_at(problem, point.parameters, task[1])
    if result is None or result.certificate is None:
        return replace(point, rho=None), ""
    # Named by content too, so that the former best.csv stays true until it is replaced.
    text = result.certificate.to_json()
    stem = re.sub(r"[^a-z0-9.]+", "-", problem.family.name.lower()).strip("-.") or "family"
    tag = zlib.crc32(f"{problem.key}{text}".encode())
    path = f"certificates/best/{stem}-kappa-{problem.kappa:.6g}-{tag:08x}.json"
    return replace(point, rho=result.rho, lower_bound=result.lower_bound, certificate=path), text


def best_csv(best: Sequence[BestPoint]) -> str:
    names = list(dict.fromkeys(name for point in best for name in point.parameters))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["family", "kappa", *names, "rho", "lower_bound", "trials", "certificate"])
    for point in best:
        place = spreadsheet_text(point.problem.family.name), point.problem.kappa
        figures = point.rho, point.lower_bound, point.trials, point.certificate
        writer.writerow([*place, *map(point.parameters.get, names), *figures])
    return text.getvalue()


def _baselines(task: tuple[Problem, CertifierSettings]) -> list[Baseline]:
    problem, algorithm = task[0], get_algorithm(task[0].family.algorithm)
    baselines = []
    for name in algorithm.presets:
        parameters = preset(name, problem.kappa, problem.family.algorithm)
        result = certify_at(problem, parameters, task[1])
        baselines.append(
            Baseline(algorithm.name, name, problem.kappa, result.rho, result.lower_bound)
        )
    return baselines

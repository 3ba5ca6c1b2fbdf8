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
from search.report.findings import RELAXED, Baseline, SearchResults
from search.settings.certifier import CertifierSettings
from search.settings.config import Config
from search.space import BestPoint, Fixed, Problem

_MOST_ALPHAS = 3  # further baselines, for which the figures have room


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
    alphas = _other_alphas(config)
    presets = [(Problem(f, k), settings, alphas) for f in algorithms.values() for k in kappas]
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


def _other_alphas(config: Config) -> list[float]:
    """Those at which a family holds A-ADMM, and no preset does."""
    rules = (f.parameters["alpha"] for f in config.families if f.algorithm == "a-admm")
    held = {rule.value for rule in rules if isinstance(rule, Fixed) and not rule.kappa_power}
    presets = get_algorithm("a-admm").presets.values()
    return sorted(held - {values(4.0)["alpha"] for values in presets})[:_MOST_ALPHAS]


def _baselines(task: tuple[Problem, CertifierSettings, list[float]]) -> list[Baseline]:
    problem, settings, alphas = task
    algorithm, kappa = get_algorithm(problem.family.algorithm), problem.kappa
    tunings = {name: preset(name, kappa, algorithm) for name in algorithm.presets}
    if algorithm.name == "a-admm":
        tunings |= {f"{RELAXED}{alpha:g}": tunings["admm"] | {"alpha": alpha} for alpha in alphas}
    baselines = []
    for name, values in tunings.items():
        found = certify_at(problem, values, settings)
        baselines.append(
            Baseline(algorithm.name, name, kappa, found.rho, found.lower_bound, values)
        )
    return baselines

"""A finished search: each problem's best point with its certificate, and the presets beside it."""

import csv
import io
import json
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from certifier import Certificate, WorkError, get_algorithm, preset
from certifier.certificates.reading import parse_certificate
from certifier.certificates.verification import require_proof
from certifier.support.files import write_atomically
from certifier.support.text import spreadsheet_text
from search.cluster.pool import Pool
from search.rates.objective import Outcome, TrialRecord, best_record, certify_at
from search.report.findings import RELAXED, Baseline, SearchResults
from search.settings.certifier import CertifierSettings
from search.settings.config import Config
from search.space import BestPoint, Fixed, Problem

_MOST_ALPHAS = 3  # further baselines, for which the figures have room


def write_results(
    records: Mapping[str, Sequence[TrialRecord]], config: Config, folder: Path, pool: Pool
) -> SearchResults:
    """Write best.csv and its certificates."""
    found = []
    for problem in config.problems():
        best, count = best_record(records[problem.key]), len(records[problem.key])
        rho, bound = best.outcome.rho, best.outcome.lower_bound or 0.0
        found.append((BestPoint(problem, best.parameters, rho, bound, count), best.outcome))
    proven = pool.map(partial(_with_certificate, config.certifier), found)
    for point, text in proven:
        if text and not _holds(folder / point.certificate, text):
            write_atomically(folder / point.certificate, text)
    points = [point for point, _ in proven]
    write_atomically(folder / "best.csv", best_csv(points))
    current = {folder / point.certificate for point in points}
    for file in set(folder.glob("certificates/best/*-kappa-*.json")) - current:
        file.unlink()
    return SearchResults(points, [], records)


def baseline_tasks(config: Config) -> list[Callable[[], list[Baseline]]]:
    algorithms = {get_algorithm(family.algorithm).name: family for family in config.families}
    return [
        partial(_baselines, Problem(family, kappa), config.certifier, _other_alphas(config))
        for family in algorithms.values()
        for kappa in config.search.kappas
    ]


def _holds(file: Path, text: str) -> bool:
    return file.is_file() and file.read_bytes() == text.encode()


def _with_certificate(
    settings: CertifierSettings, task: tuple[BestPoint, Outcome]
) -> tuple[BestPoint, str]:
    """The trial's own proof, verified. An older journal has none, so that point is proven again."""
    point, stored = task[0], task[1].certificate
    problem, proof = point.problem, _verified(point, stored) if stored else None
    if not proof and point.rho is not None:
        proof = certify_at(problem, point.parameters, settings).certificate
    if not proof:
        return replace(point, rho=None), ""
    # Named by content too, so that the former best.csv stays true until it is replaced.
    text, bound = proof.to_json(), min(point.lower_bound, proof.rho)
    stem = re.sub(r"[^a-z0-9.]+", "-", problem.family.name.lower()).strip("-.") or "family"
    tag = zlib.crc32(f"{problem.key}{text}".encode())
    path = f"certificates/best/{stem}-kappa-{problem.kappa:.6g}-{tag:08x}.json"
    return replace(point, rho=proof.rho, lower_bound=bound, certificate=path), text


def _verified(point: BestPoint, text: str) -> Certificate | None:
    algorithm, kappa = get_algorithm(point.problem.family.algorithm), point.problem.kappa
    try:
        proof = parse_certificate(json.loads(text))
        if not isinstance(proof, Certificate):
            return None
        claim = proof.algorithm, proof.kappa, proof.parameters, require_proof(proof)
        system = algorithm.exact_system(kappa, point.parameters, proof.method)
    except (ValueError, KeyError, TypeError, AttributeError, WorkError):
        return None
    return proof if claim == (algorithm.name, kappa, point.parameters, system) else None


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
    of_admm = (f for f in config.families if get_algorithm(f.algorithm).base_name == "a-admm")
    rules = (family.parameters["alpha"] for family in of_admm)
    held = {rule.value for rule in rules if isinstance(rule, Fixed) and not rule.kappa_power}
    presets = get_algorithm("a-admm").presets.values()
    return sorted(held - {values(4.0)["alpha"] for values in presets})[:_MOST_ALPHAS]


def _baselines(
    problem: Problem, settings: CertifierSettings, alphas: Sequence[float]
) -> list[Baseline]:
    algorithm, kappa = get_algorithm(problem.family.algorithm), problem.kappa
    tunings = {name: preset(name, kappa, algorithm) for name in algorithm.presets}
    if algorithm.base_name == "a-admm":
        tunings |= {f"{RELAXED}{alpha:g}": tunings["admm"] | {"alpha": alpha} for alpha in alphas}
    baselines = []
    for name, values in tunings.items():
        found = certify_at(problem, values, settings)
        baselines.append(
            Baseline(algorithm.name, name, kappa, found.rho, found.lower_bound, values)
        )
    return baselines

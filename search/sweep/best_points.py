"""Pick the best trial of each search, verify its proof, and write best.csv and the certificates."""

import csv
import io
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from certifier import Certificate, WorkError, get_algorithm
from certifier.certificates.reading import parse_certificate
from certifier.certificates.verification import require_proof
from certifier.support.files import write_atomically
from certifier.support.text import spreadsheet_text
from search.cluster.pool import Pool
from search.rates.objective import TrialRecord, best_point, best_record, certify_at
from search.report.findings import SearchResults
from search.settings.certifier import CertifierSettings
from search.settings.config import Config
from search.space import BestPoint, Problem

_CERTIFICATES = "certificates/best"  # within the output folder


@dataclass(frozen=True)
class _PointWithProof:
    """The best parameters of a search, and the JSON of their certificate if there is one."""

    point: BestPoint
    certificate_json: str | None


def write_results(
    records: Mapping[str, Sequence[TrialRecord]], config: Config, folder: Path, pool: Pool
) -> SearchResults:
    """Write best.csv and a verified certificate for each of its rows, and return the best points.

    `records` has the trials of each search, by the problem's key. Certificates that best.csv does
    not name are deleted. The result has no known tunings to compare with yet.
    """
    candidates = []
    for problem in config.problems():
        trials = records[problem.key]
        stored_proof = best_record(trials).outcome.certificate
        candidates.append(_PointWithProof(best_point(problem, trials), stored_proof))
    verified = pool.map(partial(_verify_or_prove, config.certifier), candidates)

    for entry in verified:
        if entry.certificate_json:
            _write_if_changed(folder / entry.point.certificate, entry.certificate_json)
    points = [entry.point for entry in verified]
    write_atomically(folder / "best.csv", best_csv(points))
    current = {folder / point.certificate for point in points}
    for file in set(folder.glob(f"{_CERTIFICATES}/*-kappa-*.json")) - current:
        file.unlink()
    return SearchResults(best=points, baselines=[], records=records)


def best_csv(best: Sequence[BestPoint]) -> str:
    """Return the text of best.csv: the best parameters and their rate for each search."""
    names = parameter_names(best)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["family", "kappa", *names, "rho", "lower_bound", "trials", "certificate"])
    for point in best:
        writer.writerow(
            [
                spreadsheet_text(point.problem.family.name),
                point.problem.kappa,
                *(point.parameters.get(name) for name in names),
                point.rho,
                point.lower_bound,
                point.trials,
                point.certificate,
            ]
        )
    return text.getvalue()


def parameter_names(points: Sequence[BestPoint]) -> list[str]:
    """Return the names of all parameters that any of the points has, in order of appearance."""
    return list(dict.fromkeys(name for point in points for name in point.parameters))


def _write_if_changed(file: Path, text: str) -> None:
    if not file.is_file() or file.read_bytes() != text.encode():
        write_atomically(file, text)


def _verify_or_prove(settings: CertifierSettings, candidate: _PointWithProof) -> _PointWithProof:
    """Return a best point with a verified certificate, or without a rate if none can be had.

    The proof that was stored with the trial is used if it holds. Otherwise the rate is proven
    again, as it is for the trials of older releases, which stored no proofs.
    """
    point = candidate.point
    certificate = None
    if candidate.certificate_json:
        certificate = _verified_certificate(point, candidate.certificate_json)
    if certificate is None and point.rho is not None:
        certificate = certify_at(point.problem, point.parameters, settings).certificate
    if certificate is None:
        return _PointWithProof(replace(point, rho=None), certificate_json=None)
    text = certificate.to_json()
    proven = replace(
        point,
        rho=certificate.rho,
        lower_bound=min(point.lower_bound, certificate.rho),
        certificate=_certificate_path(point.problem, text),
    )
    return _PointWithProof(proven, text)


def _certificate_path(problem: Problem, certificate_json: str) -> str:
    """Return the path of a best point's certificate, relative to the output folder.

    The name has a checksum of the content. A new proof therefore never overwrites a file that the
    old best.csv names, and that table stays true until it is replaced.
    """
    stem = re.sub(r"[^a-z0-9.]+", "-", problem.family.name.lower()).strip("-.") or "family"
    checksum = zlib.crc32(f"{problem.key}{certificate_json}".encode())
    return f"{_CERTIFICATES}/{stem}-kappa-{problem.kappa:.6g}-{checksum:08x}.json"


def _verified_certificate(point: BestPoint, certificate_json: str) -> Certificate | None:
    """Return the parsed certificate if it holds and is about this very point, and else None."""
    algorithm = get_algorithm(point.problem.family.algorithm)
    kappa = point.problem.kappa
    try:
        certificate = parse_certificate(json.loads(certificate_json))
        if not isinstance(certificate, Certificate):
            return None
        proven_system = require_proof(certificate)
        expected_system = algorithm.exact_system(kappa, point.parameters, certificate.method)
    except (ValueError, KeyError, TypeError, AttributeError, WorkError):
        return None
    is_about_point = (
        certificate.algorithm == algorithm.name
        and certificate.kappa == kappa
        and certificate.parameters == point.parameters
        and proven_system == expected_system
    )
    return certificate if is_about_point else None

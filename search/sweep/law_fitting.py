"""Fit formulas in κ to a sweep's best parameters, unless the output folder has them already."""

import hashlib

from search.cluster.pool import Pool
from search.laws import Laws, fit_laws, load_laws
from search.report.findings import Findings
from search.workspace.folder import OutputFolder
from search.workspace.progress import say


def fit_or_load_laws(findings: Findings, engine: str, folder: OutputFolder, pool: Pool) -> Laws:
    """Return the formulas for the best parameters, fitted by the symbolic regression `engine`.

    A resumed sweep loads them from laws.json, unless the best points, the [laws] settings or the
    engine have changed. run.json keeps a hash of these three.
    """
    inputs_hash = _hash_inputs(findings, engine)
    if (folder.path / "laws.json").exists():
        if folder.record.get("laws_fitted_to") == inputs_hash:
            return load_laws(folder.path)
        say("Fitting the laws again: the new ones replace laws.json.")
    folder.update(laws_fitted_to=None)
    laws = fit_laws(
        findings.search.best,
        folder.path,
        engine=engine,
        seed=findings.config.search.seed,
        settings=findings.config.laws,
        map_tasks=pool.map,
        progress=say,
    )
    folder.update(laws_fitted_to=inputs_hash)
    return laws


def _hash_inputs(findings: Findings, engine: str) -> str:
    points = [(point.problem.key, point.parameters, point.rho) for point in findings.search.best]
    return hashlib.sha256(repr((points, findings.config.laws, engine)).encode()).hexdigest()

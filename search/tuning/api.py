"""tune(): data → right-hand sides → trials → the recommended parameters."""

import hashlib
import json
import tempfile
import textwrap
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import lasso_bench
import tracking
from certifier import InputError, WorkError, certify, preset
from certifier.files import write_atomically
from certifier.limits import MAX_KAPPA, finite_number
from certifier.text import rounded_up
from lasso_bench import Counts, Factorization, Instance, Parameters, resolve_parameters
from lasso_bench.inputs import as_targets
from search.settings.config import whole_number
from search.settings.machines import Machines
from search.studies.journal import Journal
from search.tuning.plot import draw_front
from search.tuning.result import CERTIFICATE, FrontPoint, Method, Tuning
from search.tuning.sides import Sides, split_sides
from search.tuning.study import Tried, TuningStudy, fastest, front, in_users_units
from search.tuning.trial import certify_for
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say
from search.workspace.session import Machinery, start_machinery

MAX_ITERATIONS = 20_000
MAX_TRIALS = 5_000
_FLOOR = "peaceman-rachford"


def tune(
    F: ArrayLike,
    b: ArrayLike,
    tau: float | None = None,
    *,
    l2: float = 0.0,
    standardize: bool = False,
    max_rho: float | None = None,
    trials: int = 240,
    seed: int = 0,
    names: Sequence[str] | None = None,
    notes: Sequence[str] = (),
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> Tuning:
    """The fastest A-ADMM parameters for ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖² with a proven rate below 1,
    or at most `max_rho`. `b` may have a column for each right-hand side.

    `names` are the columns' for messages, and `notes` are shown once the input is accepted.
    Without `out`, no file is kept. `{run}` in it stands for a hash of the data and the settings.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    whole_number("trials", trials, 1, MAX_TRIALS)
    whole_number("seed", seed, 0, 2**32 - 1)
    if standardize:
        F, b = lasso_bench.standardize(F, b)
    factors = Factorization(F, l2, names)
    B = as_targets(b, len(factors.F))
    _check_rate(factors, max_rho)
    if tau is None:
        if (tau := lasso_bench.largest_tau(factors.F, B) / 10) == 0:
            raise InputError("Fᵀb = 0, so x = 0 for every tau; check the targets")
        default = f"No τ was given: using {tau:.6g}, a tenth of the smallest τ that gives x = 0."
        notes = [*notes, default]
    elif finite_number("tau", tau) < 0:
        raise InputError(f"tau must be at least 0, not {tau:g}")
    sides = split_sides(factors, B, tau, seed)

    settings = {"tau": tau, "l2": l2, "standardize": standardize, "max_rho": max_rho, "seed": seed}
    config = {"data": _fingerprint(factors.F, B), **settings}
    run = hashlib.sha256(json.dumps(config, default=float).encode()).hexdigest()[:8]
    with ExitStack() as stack:
        kept = None if out is None else Path(str(out).replace("{run}", run))
        path = kept or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        config = json.loads(json.dumps({**config, "trials": trials}, default=float))
        folder = stack.enter_context(claim_folder(path, "search.tune", config, seed, ["trials"]))
        study = TuningStudy(sides.tuning, Journal(path / "optuna.log"), max_rho, seed)
        for note in filter(None, [*notes, factors.hint]):
            say(note)
        name = f"tune {' × '.join(map(str, factors.F.shape))}; τ = {tau:g}"
        size = factors.F.nbytes + 2 * factors.gram.nbytes
        machinery = stack.enter_context(
            start_machinery(folder, name, machines, shared_bytes=2 * size)
        )
        _search(study, trials, machinery)
        machinery.release_workers()

        tuning = _conclude(study, sides, standardize, kept)
        _save(tuning, study, path, machinery.tracker)
    return tuning


def _fingerprint(*arrays: Any) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode())
        digest.update(np.asfortranarray(array).T.data)
    return digest.hexdigest()[:16]


def _check_rate(factors: Factorization, max_rho: float | None) -> None:
    if factors.kappa > MAX_KAPPA:
        raise InputError(f"no rate can be proven beyond κ = {MAX_KAPPA:g}, and {factors.hint}")
    if max_rho is None:
        return
    if not finite_number("--max-rho", max_rho) <= 1:
        raise InputError(f"--max-rho must be at most 1, not {max_rho:g}")
    floor = certify_for(in_users_units(preset(_FLOOR, factors.kappa), factors), factors).rho
    if floor is not None and max_rho < floor:
        raise InputError(
            f"--max-rho {max_rho:g} is below the floor for κ = {factors.kappa:.6g}: the best rate "
            f"that can be certified is {rounded_up(floor, 6)}; raise it, or lower κ with --l2"
        )


def _logged_as(study: TuningStudy) -> tracking.Study:
    return tracking.Study("tune", "tune", study.problem.kappa)


def _search(study: TuningStudy, trials: int, machinery: Machinery) -> None:
    # A candidate that is much slower than the safest tuning need not be run to its end.
    safest = study.instance.count_admm(_FLOOR, max_iterations=MAX_ITERATIONS // 2)
    cap, stored = 2 * int(safest.iterations.max()) + 10, len(study.trials)
    with progress_bar("Tuning", max(trials, stored), "trial", initial=stored) as bar:

        def on_trials(batch: Sequence[Tried]) -> None:
            machinery.tracker.log_trials(_logged_as(study), [*map(_logged_trial, batch)])
            bar.update(sum(trial.number >= stored for trial in batch))

        study.run(trials, cap, machinery.pool, on_trials)


def _logged_trial(trial: Tried) -> tracking.Trial:
    score, parameters = trial.score, trial.parameters._asdict()
    names = ("rho", "lower_bound", "iterations", "seconds")
    metrics = {name: getattr(score, name) for name in names}
    return tracking.Trial(trial.number, parameters, metrics, score.status, trial.finished_at)


def _conclude(study: TuningStudy, sides: Sides, standardized: bool, out: Path | None) -> Tuning:
    factors, best = sides.tuning.factors, fastest(study.trials, study.max_rho)
    proven = best and certify_for(best.parameters, factors)
    if not (best and proven and proven.certificate and proven.status == "converges"):
        raise WorkError("no trial was certified to converge; try more --trials, or --l2")

    def method(name: str, rho: float | None, count: Callable[[Instance], Counts]) -> Method:
        own = count(sides.own).mean if sides.own else None
        return Method(name, rho, count(sides.held_out).mean, own)

    def admm(name: str, parameters: Parameters) -> Method:
        rho = certify_for(parameters, factors).rho
        return method(name, rho, lambda i: i.count_admm(parameters, max_iterations=MAX_ITERATIONS))

    standard = preset("standard", factors.kappa, "fista")
    fista = certify(factors.kappa, algorithm="fista", parameters=standard)
    methods = [
        admm("tuned", best.parameters),
        admm("plain ADMM", resolve_parameters("admm", factors)),
        admm("Peaceman–Rachford", resolve_parameters(_FLOOR, factors)),
        method("FISTA", fista.rho, lambda i: i.count_fista(max_iterations=MAX_ITERATIONS)),
    ]
    edge = [
        FrontPoint(t.parameters, t.objectives[1], t.score.iterations or 0)
        for t in front(study.trials)
    ]
    return Tuning(
        parameters=best.parameters,
        rho=proven.certificate.rho,
        certificate=proven.certificate,
        m=factors.m,
        L=factors.L,
        kappa=factors.kappa,
        tau=sides.tuning.tau,
        l2=factors.l2,
        standardized=standardized,
        max_rho=study.max_rho,
        methods=methods,
        front=edge,
        sides=sides.description,
        resampled=sides.own is not None,
        max_iterations=MAX_ITERATIONS,
        out=out,
    )


def _save(tuning: Tuning, study: TuningStudy, path: Path, tracker: tracking.Tracker) -> None:
    tuning.certificate.save(path / CERTIFICATE)
    write_atomically(path / "tune.json", tuning.to_json() + "\n")
    write_atomically(path / "front.csv", tuning.front_csv())
    draw_front(tuning, study.trials, path / "figures")
    metrics = {"rho": tuning.rho, "iterations": tuning.methods[0].iterations}
    tracker.finish_study(_logged_as(study), tuning.parameters._asdict(), metrics)
    files = [path / name for name in ("tune.json", "front.csv", "figures", "certificates")]
    tracker.log_results(files, textwrap.indent(str(tuning), "    "))

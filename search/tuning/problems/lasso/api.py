"""tune(): data → right-hand sides → trials → the recommended parameters."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

import lasso_bench
from certifier import InputError, WorkError, certify, preset
from certifier.files import write_atomically
from certifier.limits import MAX_KAPPA, finite_number
from certifier.text import rounded_up
from lasso_bench import Counts, Factorization, Instance, Parameters, resolve_parameters
from lasso_bench.inputs import as_targets
from search.settings.machines import Machines
from search.tuning.job import Job, checked_effort, fingerprint, start_job
from search.tuning.problems.lasso.plot import draw_front
from search.tuning.problems.lasso.result import CERTIFICATE, FrontPoint, Method, Tuning
from search.tuning.problems.lasso.sides import Sides, split_sides
from search.tuning.problems.lasso.study import FRONT, Tried, fastest, front, run_search
from search.tuning.problems.lasso.trial import certify_for, in_users_units

MAX_ITERATIONS = 20_000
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
    trials, seed = checked_effort(trials, seed)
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

    settings = {"tau": tau, "l2": l2, "standardize": standardize, "max_rho": max_rho}
    with start_job(
        f"tune {' × '.join(map(str, factors.F.shape))}; τ = {tau:g}",
        {"data": fingerprint(factors.F, B), **settings},
        trials=trials,
        seed=seed,
        out=out,
        machines=machines,
        kappa=factors.kappa,
        notes=[*notes, factors.hint],
        shared_bytes=2 * (factors.F.nbytes + 2 * factors.gram.nbytes),
    ) as job:
        # A candidate that is much slower than the safest tuning need not be run to its end.
        safest = sides.tuning.count_admm(_FLOOR, max_iterations=MAX_ITERATIONS // 2)
        cap = 2 * int(safest.iterations.max()) + 10
        tried = run_search(job, sides.tuning, max_rho, cap, trials, seed)
        job.session.release_workers()
        tuning = _conclude(tried, sides, max_rho, standardize, job.out)
        _save(tuning, tried, job)
    return tuning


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


def _conclude(
    tried: Sequence[Tried],
    sides: Sides,
    max_rho: float | None,
    standardized: bool,
    out: Path | None,
) -> Tuning:
    factors, best = sides.tuning.factors, fastest(tried, max_rho)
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
        FrontPoint(t.parameters, t.objectives[1], t.score.iterations or 0) for t in front(tried)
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
        max_rho=max_rho,
        methods=methods,
        front=edge,
        sides=sides.description,
        resampled=sides.own is not None,
        max_iterations=MAX_ITERATIONS,
        out=out,
    )


def _save(tuning: Tuning, tried: Sequence[Tried], job: Job) -> None:
    path = job.path
    tuning.certificate.save(path / CERTIFICATE)
    write_atomically(path / "tune.json", tuning.to_json() + "\n")
    write_atomically(path / "front.csv", tuning.front_csv())
    draw_front(tuning, tried, path / "figures")
    metrics = {"rho": tuning.rho, "iterations": tuning.methods[0].iterations}
    files = "tune.json", "front.csv", "figures", "certificates"
    job.finish(FRONT, tuning.parameters._asdict(), metrics, files, str(tuning))

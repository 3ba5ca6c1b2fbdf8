"""tune(): data → right-hand sides → trials → the recommended parameters."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import lasso_bench
from certifier import InputError, WorkError, certify, preset
from certifier.support.files import write_atomically
from certifier.support.limits import finite_number
from certifier.support.text import rounded_up
from lasso_bench import Counts, Factorization, Instance, Parameters, resolve_parameters
from lasso_bench.inputs import as_targets
from search.settings.machines import Machines
from search.tuning.job import Job, checked_effort, fingerprint, start_job
from search.tuning.lasso.choice import Choice, fastest, front, in_split_class, price
from search.tuning.lasso.forms import Form, plain_form, searched_forms
from search.tuning.lasso.plot import draw_front
from search.tuning.lasso.result import CERTIFICATE, RECOMMENDED, FrontPoint, Method, Tuning
from search.tuning.lasso.sides import Sides, split_sides
from search.tuning.lasso.study import run_search, study_name
from search.tuning.lasso.trial import Tried

MAX_ITERATIONS = 20_000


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
    """The fastest A-ADMM parameters for ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖² that are proven to converge,
    at a rate of at most `max_rho` if given. `b` may have a column for each right-hand side.

    `names` are the columns' for messages, and `notes` are shown once the input is accepted.
    Without `out`, no file is kept. `{run}` in it stands for a hash of the data and the settings.
    """
    machines = Machines(workers, ray_address, tracking_uri)
    trials, seed = checked_effort(trials, seed)
    names = [*map(str, F.columns)] if names is None and hasattr(F, "columns") else names
    if standardize := bool(standardize):
        F, b = lasso_bench.standardize(F, b)
    factors = Factorization(F, l2, names)
    B = as_targets(b, len(factors.F))
    max_rho = None if max_rho is None else finite_number("--max-rho", max_rho)
    forms = _within_reach(searched_forms(factors), max_rho)
    if tau is None:
        if (tau := lasso_bench.largest_tau(factors.F, B) / 10) == 0:
            raise InputError("Fᵀb = 0, so x = 0 for every tau; check the targets")
        default = f"No τ was given: using {tau:.6g}, a tenth of the smallest τ that gives x = 0."
        notes = [*notes, default]
    elif (tau := finite_number("tau", tau)) < 0:
        raise InputError(f"tau must be at least 0, not {tau:g}")
    sides = split_sides(factors, B, tau, seed)

    settings = {"tau": tau, "l2": factors.l2, "standardize": standardize, "max_rho": max_rho}
    with start_job(
        f"tune {' × '.join(map(str, factors.F.shape))}; τ = {tau:g}",
        {"data": fingerprint(factors.F, B), **settings},
        trials=trials,
        seed=seed,
        out=out,
        machines=machines,
        kappa=factors.kappa if factors.m else None,
        notes=[*notes, _advice(factors, forms)],
        shared_bytes=2 * (factors.F.nbytes + 2 * factors.gram.nbytes),
    ) as job:
        # Without a rate, a baseline often runs to the cap, which must not take hours.
        longest = int(np.clip(2e10 / factors.F.size, 2_000, MAX_ITERATIONS))
        longest = MAX_ITERATIONS if factors.m else longest
        found = run_search(job, sides.tuning, forms, trials, longest, max_rho=max_rho, seed=seed)
        job.session.release_workers()
        choices, best = _choose(found, sides.tuning, max_rho)
        rows, columns = factors.F.shape
        methods, first = _compare(choices, sides, longest), _settings(choices[0], factors)
        measured = methods[0 if best is choices[0] else choices.index(best) - len(choices)]
        tuning = Tuning(
            parameters=Parameters(first["nu1"], first["nu2"], first["alpha"]),
            rho=first["rho"],
            certificate=first["certificate"],
            m=factors.m,
            L=factors.L,
            kappa=factors.kappa,
            tau=tau,
            l2=factors.l2,
            standardized=standardize,
            max_rho=max_rho,
            methods=methods,
            front=[
                FrontPoint(t.parameters, t.objectives[1], t.score.iterations or 0)
                for t in front(found[choices[0].trial.form])
            ],
            sides=sides.description,
            resampled=sides.own is not None,
            max_iterations=longest,
            out=job.out,
            recommended=_settings(best, factors) | {"iterations": measured.iterations},
            rows=rows,
            columns=columns,
            names=names and tuple(names),
            notes=tuple(notes),
        )
        _save(tuning, found, choices[0].trial, job)
    return tuning


def _within_reach(forms: Sequence[Form], max_rho: float | None) -> Sequence[Form]:
    """The forms whose best provable rate meets the bound."""
    if max_rho is None or max_rho == 1:
        return forms
    if max_rho > 1:
        raise InputError(f"--max-rho must be at most 1, not {max_rho:g}")
    floors = {form: form.certify(form.rounded(form.starts()[0])).rho or 1.0 for form in forms}
    if reachable := [form for form in forms if floors[form] <= max_rho]:
        return reachable
    if not (best := min(forms, key=floors.__getitem__)).linear:
        raise InputError("no linear rate can be proven for these data; drop --max-rho, or add --l2")
    raise InputError(
        f"--max-rho {max_rho:g} is below the floor for κ = {best.kappa:.6g}: the best rate that "
        f"can be certified is {rounded_up(floors[best], 6)}; raise it, or lower κ with --l2"
    )


def _advice(factors: Factorization, forms: Sequence[Form]) -> str | None:
    """Why the guarantee will be weak, unless a penalty for each coordinate mends that."""
    if forms[-1].per_coordinate and forms[-1].linear:
        return None
    return factors.hint and ("" if factors.m else "Only convergence can be proven: ") + factors.hint


def _choose(
    found: Mapping[Form, Sequence[Tried]], instance: Instance, max_rho: float | None
) -> tuple[list[Choice], Choice]:
    """Each form's answer, and the one to recommend."""
    winners = filter(None, (fastest(trials, max_rho) for trials in found.values()))
    if not (choices := [*filter(None, map(Choice.of, winners))]):
        raise WorkError("no trial was certified to converge; try more --trials, or --l2")
    ahead = min(choices, key=lambda choice: price(choice.trial))
    if (split := in_split_class(ahead.trial, instance)) and (choice := Choice.of(split)):
        return [*choices, choice], choice
    return choices, ahead


def _settings(choice: Choice, factors: Factorization) -> dict[str, Any]:
    form, parameters = choice.trial.form, choice.trial.parameters
    return form.for_solver(parameters, factors) | {
        "per_coordinate": form.per_coordinate,
        "step": parameters.nu1,
        "m": form.unit if form.linear else 0.0,
        "kappa": form.kappa,
        "rho": choice.certificate.rho,
        "guarantee": form.guarantee,
        "certificate": choice.certificate,
    }


def _compare(choices: Sequence[Choice], sides: Sides, longest: int) -> list[Method]:
    """The first choice, the baselines, and then the other choices."""
    factors, plain = sides.tuning.factors, plain_form(sides.tuning.factors)

    def method(name: str, rho: float | None, count: Callable[[Instance], Counts]) -> Method:
        own = count(sides.own).mean if sides.own else None
        return Method(name, rho, count(sides.held_out).mean, own)

    def admm(name: str, form: Form, parameters: Parameters) -> Method:
        result, given = form.certify(parameters), form.for_solver(parameters, factors)
        count = partial(Instance.count_admm, parameters=given, max_iterations=longest)
        return method(name, result.rho if result.guarantee else None, count)

    tuned = []
    for form, parameters in ((each.trial.form, each.trial.parameters) for each in choices):
        kind = ", per coordinate" * form.per_coordinate + ", split" * (
            form.problem_class == "split"
        )
        tuned.append(admm(f"tuned{kind}", form, parameters))
    presets = {"plain ADMM": "admm", "Peaceman–Rachford": "peaceman-rachford"}
    if factors.m:
        baselines = [
            admm(name, plain, resolve_parameters(p, factors)) for name, p in presets.items()
        ]
    else:
        baselines = [admm("plain ADMM, penalty 1", plain, Parameters(1.0, 0.0, 1.0))]
    rate = None
    if plain.linear:
        standard = preset("standard", factors.kappa, "fista")
        rate = certify(factors.kappa, algorithm="fista", parameters=standard).rho
    fista = method("FISTA", rate, partial(Instance.count_fista, max_iterations=longest))
    return [tuned[0], *baselines, fista, *tuned[1:]]


def _save(tuning: Tuning, found: Mapping[Form, Sequence[Tried]], first: Tried, job: Job) -> None:
    (job.path / RECOMMENDED).unlink(missing_ok=True)
    tuning.certificate.save(job.path / CERTIFICATE)
    tuning.recommended["certificate"].save(job.path / tuning.recommended_file)
    write_atomically(job.path / "tune.json", tuning.to_json() + "\n")
    write_atomically(job.path / "front.csv", tuning.front_csv())
    draw_front(tuning, found, job.path / "figures")
    metrics = {"rho": tuning.rho, "iterations": tuning.methods[0].iterations}
    files = "tune.json", "front.csv", "figures", "certificates"
    job.finish(study_name(first.form), first.parameters._asdict(), metrics, files, str(tuning))

"""Define `tune_lasso`, which checks a user's LASSO data and options and starts the tuning."""

from collections.abc import Iterable, Sequence
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

import lasso_bench
from certifier import InputError
from certifier.support.floats import Floats
from certifier.support.limits import finite_number
from certifier.support.text import rounded_up
from lasso_bench import Factorization
from lasso_bench.inputs import as_targets
from search.settings.machines import Machines
from search.tuning.driver import CommonOptions, explains_options, hash_arrays
from search.tuning.lasso.formulation import Formulation, formulations_to_search
from search.tuning.lasso.result import Tuning
from search.tuning.lasso.targets import split_targets
from search.tuning.lasso.tuner import DEFAULT_TRIALS, LassoTuner


@explains_options
def tune_lasso(
    F: ArrayLike,
    b: ArrayLike,
    tau: float | None = None,
    *,
    l2: float = 0.0,
    standardize: bool = False,
    max_rho: float | None = None,
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    names: Iterable[str] | None = None,
    notes: Sequence[str] = (),
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> Tuning:
    """Find the fastest A-ADMM parameters that provably converge on your LASSO data.

    The problem is to minimise ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖².

    Parameters
    ----------
    F : array or DataFrame
        The matrix, of any shape and rank.
    b : array
        The right-hand side, or a column for each of several.
    tau : float, optional
        The weight of ‖x‖₁; by default a tenth of the smallest that gives x = 0.
    l2 : float
        The weight of the ridge term.
    standardize : bool
        Whether to centre and scale the columns, and centre b. The answer is then for those data.
    max_rho : float, optional
        The weakest proven rate that you accept.
    trials : int
        How many sets of parameters to try.
    names : list or array of str, optional
        The names of the columns, for messages.
    notes : list of str
        Remarks on the data, which are shown and kept with the result.
    """
    options = CommonOptions(trials, seed, out, Machines(workers, ray_address, tracking_uri))
    column_names = _as_names(getattr(F, "columns", None) if names is None else names)
    standardize = bool(standardize)
    if standardize:
        F, b = lasso_bench.standardize(F, b)
    factors = Factorization(F, l2, column_names)
    B = as_targets(b, len(factors.F))

    if max_rho is not None:
        max_rho = finite_number("--max-rho", max_rho)
    formulations = _able_to_meet(max_rho, formulations_to_search(factors))

    if tau is None:
        tau = _default_tau(factors, B)
        note = f"No τ was given: using {tau:.6g}, a tenth of the smallest τ that gives x = 0."
        notes = [*notes, note]
    else:
        tau = finite_number("tau", tau)
        if tau < 0:
            raise InputError(f"tau must be at least 0, not {tau:g}")

    tuner = LassoTuner(
        options=options,
        config={
            "data": hash_arrays(factors.F, B),
            "tau": tau,
            "l2": factors.l2,
            "standardize": standardize,
            "max_rho": max_rho,
        },
        advice=_conditioning_advice(factors, formulations),
        targets=split_targets(factors, B, tau, options.seed),
        formulations=formulations,
        max_rho=max_rho,
        is_standardized=standardize,
        column_names=column_names,
        data_notes=tuple(notes),
    )
    return tuner.run()


tune = tune_lasso  # its name in the first releases


def _as_names(names: Iterable[str] | None) -> tuple[str, ...] | None:
    """Return the names of the columns as plain text, from a list, an array or a pandas Index."""
    if names is None:
        return None
    if isinstance(names, str) or not np.iterable(names):
        raise InputError(f"names must be a list with a name for each column, not {names!r:.40}")
    return tuple(str(name) for name in names)


def _default_tau(factors: Factorization, B: Floats) -> float:
    """Return a tenth of the smallest τ for which every solution is x = 0."""
    tau = lasso_bench.largest_tau(factors.F, B) / 10
    if tau == 0:
        raise InputError("Fᵀb = 0, so x = 0 for every tau; check the targets")
    return tau


def _able_to_meet(max_rho: float | None, formulations: list[Formulation]) -> list[Formulation]:
    """Return the formulations whose best provable rate is at most `max_rho`.

    Raises InputError if there is none.
    """
    if max_rho is None or max_rho == 1:
        return formulations
    if max_rho > 1:
        raise InputError(f"--max-rho must be at most 1, not {max_rho:g}")
    best_rates = {formulation: _best_rate(formulation) for formulation in formulations}
    able = [formulation for formulation, rate in best_rates.items() if rate <= max_rho]
    if able:
        return able
    best = min(formulations, key=lambda formulation: best_rates[formulation])
    if not best.has_linear_rate:
        raise InputError("no linear rate can be proven for these data; drop --max-rho, or add --l2")
    raise InputError(
        f"--max-rho {max_rho:g} is below the floor for κ = {best.kappa:.6g}: the best rate that "
        f"can be certified is {rounded_up(best_rates[best], 6)}; raise it, or lower κ with --l2"
    )


def _best_rate(formulation: Formulation) -> float:
    return formulation.certify(formulation.safest_parameters()).rho or 1.0


def _conditioning_advice(factors: Factorization, formulations: list[Formulation]) -> list[str]:
    """Return a note on why the guarantee will be weak, if the matrix is badly conditioned.

    There is no note if a penalty for each coordinate gives a linear rate.
    """
    hint = factors.hint
    if not hint:
        return []
    if any(each.is_per_coordinate and each.has_linear_rate for each in formulations):
        return []
    if factors.m:
        return [hint]
    return [f"Only convergence can be proven: {hint}"]

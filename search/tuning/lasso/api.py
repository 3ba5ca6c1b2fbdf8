"""tune_lasso(): what the user hands over, checked."""

from collections.abc import Sequence
from os import PathLike

from numpy.typing import ArrayLike

import lasso_bench
from certifier import InputError
from certifier.support.limits import finite_number
from certifier.support.text import rounded_up
from lasso_bench import Factorization
from lasso_bench.inputs import as_targets
from search.settings.machines import Machines
from search.tuning.driver import CommonOptions, explains_options, hash_arrays
from search.tuning.lasso.formulations import Formulation, searched_forms
from search.tuning.lasso.result import Tuning
from search.tuning.lasso.targets import split_sides
from search.tuning.lasso.tuner import LassoTuner


@explains_options
def tune_lasso(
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
    """The fastest A-ADMM parameters for ½‖Fx − b‖² + τ‖x‖₁ + ½ l2 ‖x‖² that provably converge.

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
    names : list of str, optional
        The names of the columns, for messages.
    notes : list of str
        Remarks on the data, which are shown and kept with the result.
    """
    options = CommonOptions(trials, seed, out, Machines(workers, ray_address, tracking_uri))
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
    settings = {"tau": tau, "l2": factors.l2, "standardize": standardize, "max_rho": max_rho}
    return LassoTuner(
        options=options,
        config={"data": hash_arrays(factors.F, B), **settings},
        notes=[*notes, *_advice(factors, forms)],
        sides=split_sides(factors, B, tau, options.seed),
        forms=forms,
        max_rho=max_rho,
        given={"standardized": standardize, "names": names and tuple(names), "notes": tuple(notes)},
    ).run()


tune = tune_lasso  # its name in the first releases


def _within_reach(forms: Sequence[Formulation], max_rho: float | None) -> Sequence[Formulation]:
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


def _advice(factors: Factorization, forms: Sequence[Formulation]) -> list[str]:
    """Why the guarantee will be weak, unless a penalty for each coordinate mends that."""
    if not factors.hint or (forms[-1].per_coordinate and forms[-1].linear):
        return []
    return [factors.hint if factors.m else f"Only convergence can be proven: {factors.hint}"]

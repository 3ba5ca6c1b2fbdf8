"""Define `sweep`, which finds the best parameters for a range of κ. `admm-tune run` calls it."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certifier.support.errors import InputError, unknown_name
from search.settings.config import load_config
from search.settings.laws import ENGINES
from search.settings.machines import Machines
from search.settings.stages import STAGE_NAMES, Stage

if TYPE_CHECKING:
    from search.sweep.result import SweepResult


def sweep(
    kappa_range: tuple[float, float] | None = None,
    points: int | None = None,
    *,
    family: str | Sequence[str] | None = None,
    alpha: float | None = None,
    alpha_range: tuple[float, float] | None = None,
    problem_class: str | None = None,
    trials: int | None = None,
    sampler: str | None = None,
    seed: int | None = None,
    engine: str = "auto",
    config: str | os.PathLike[str] = "default",
    out: str | os.PathLike[str] | None = None,
    stop_after: str | None = None,
    tracking_mode: str | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    tracking_uri: str | None = None,
) -> "SweepResult":
    """Search the best parameters for each κ, prove their rates, and fit formulas (laws) to them.

    The laws are then run on LASSO problems. A family is an algorithm with a choice of the
    parameters that may vary, and each gets its own law. This is the main job, `admm-tune run`. A
    setting that is left out has the value that `config` gives it. The defaults named below are
    those of the default configuration.

    Parameters
    ----------
    kappa_range : (float, float), optional
        The lowest and the highest condition number κ = L/m. The default is (1, 1000).
    points : int, optional
        How many values of κ are searched, on a logarithmic grid. The default is 20.
    family : str or list of str, optional
        Which of the configuration's families are searched. The default is all three: "a-admm"
        has α = 1, "or-a-admm" has α = 1.45, and "free" searches α too.
    alpha : float, optional
        Search one family, called "custom", that has this relaxation α, in place of the others.
    alpha_range : (float, float), optional
        Like `alpha`, but α is searched in this range.
    problem_class : str, optional
        What is known of f and g. In "standard", f is strongly convex and smooth. In "split", one
        term is strongly convex and the other is smooth. In "both", each term is both.
    trials : int, optional
        Run exactly so many trials for each family and κ. By default a search ends when its best
        rate meets the lower bound or stops improving, after 240 trials at most.
    sampler : str, optional
        What proposes the trials: "guided" (the default), "tpe", "cmaes", "random" or "grid".
    seed : int, optional
        The seed of the search and of the fit. The default is 0.
    engine : str
        What finds the formulas: "operon", "pysr" (which may install Julia), or "auto" for PySR
        if Julia is there, and Operon if it is not.
    config : str or path
        A TOML file, or the name of a shipped one: "default", "quick", "any-alpha" or
        "momentum-gradient".
    out : str or path, optional
        The folder for the trials, the certificates and the report. The same call resumes an
        interrupted one there. Without `out`, no file is kept.
    stop_after : str, optional
        End after the "search" or after the "laws", and leave out the later stages.
    tracking_mode : str, optional
        How MLflow keeps the trials: as "runs", as "steps" of one run for each search, or "auto"
        (the default) for runs wherever the store is fast enough.
    workers : int, optional
        How many processes run trials. The default is one for each CPU, on Ray. With 0, the
        trials run in this process.
    ray_address : str, optional
        The Ray cluster to join. By default Ray is started on this machine.
    tracking_uri : str, optional
        The MLflow store to log to. The default is SQLite in the output folder.

    Returns
    -------
    SweepResult
        The best points and the trials as DataFrames, the laws, and plots of them.
    """
    if alpha is not None and alpha_range is not None:
        raise InputError("give either alpha or alpha_range, not both")
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    if stop_after is not None and stop_after not in STAGE_NAMES:
        raise unknown_name("stage to stop after", stop_after, STAGE_NAMES)
    search = {
        "kappa_range": _array_to_list(kappa_range),
        "points": points,
        "trials": trials,
        "sampler": sampler,
        "seed": seed,
    }
    families = [family] if isinstance(family, str) else _array_to_list(family)
    settings = load_config(
        os.fspath(config),
        search={key: value for key, value in search.items() if value is not None},
        families=families or (),
        alpha=_array_to_list(alpha if alpha_range is None else alpha_range),
        problem_class=problem_class,
        tracking_mode=tracking_mode,
    )
    machines = Machines(workers=workers, ray_address=ray_address, tracking_uri=tracking_uri)

    # Imported late, so that bad input is refused without the seconds that these take to load.
    from search.sweep.result import SweepResult
    from search.sweep.stages import run_pipeline

    out_folder = None if out is None else Path(out)
    with ExitStack() as stack:
        folder = out_folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        findings = run_pipeline(
            settings,
            folder,
            machines,
            engine=engine,
            stop_after=None if stop_after is None else Stage(stop_after),
            is_kept=out_folder is not None or tracking_uri is not None,
        )
    return SweepResult(findings, out_folder, tracking_uri)


def _array_to_list(value: Any) -> Any:
    """Return a NumPy array as a list, which is what TOML would give, and anything else as it is."""
    return value.tolist() if isinstance(value, np.ndarray) else value

"""Reproduce Tavakoli et al. (arXiv:2511.21210): prove the rates, run LASSO, draw and compare."""

from pathlib import Path

from certifier import InputError
from certifier.support.files import write_atomically
from certifier.support.summary import Summary
from search.reproduction.comparison import comparison_summary, comparison_text, rates_csv
from search.reproduction.figures import draw_figures
from search.reproduction.lasso import INSTANCES, QUICK_INSTANCES, run_lasso
from search.reproduction.rates import compute_curves, count_points
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say


def reproduce(out: Path, quick: bool) -> Summary:
    """Write our version of the paper's figures and tables into `out`, and return a summary.

    `quick` computes only two κ of each curve and two LASSO instances. Raise InputError if the
    folder holds the results of anything else.
    """
    _check_no_foreign_files(out)
    with claim_folder(out, "search.paper", {"quick": quick}, seed=0, may_change=()) as folder:
        if folder.resumed:
            say(f"{out} holds an earlier run of this command; its files will be replaced.")
        with progress_bar("Certifying", count_points(quick), "rates") as bar:
            curves = compute_curves(quick, bar.update)
        instances = QUICK_INSTANCES if quick else INSTANCES
        with progress_bar("LASSO", instances, "instances") as bar:
            lasso = run_lasso(curves, instances, bar.update)
        say("Drawing the figures")
        draw_figures(curves, lasso, out / "figures")
        write_atomically(out / "rates.csv", rates_csv(curves))
        write_atomically(out / "lasso.csv", lasso.to_csv())
        write_atomically(out / "comparison.txt", comparison_text(curves, lasso) + "\n")
    return comparison_summary(curves, lasso, out)


def _check_no_foreign_files(out: Path) -> None:
    """Raise InputError if `out` is no run's folder, but has a file that we would overwrite.

    This covers comparison.txt and rates.csv, which the general check of output folders ignores.
    """
    for name in ("comparison.txt", "rates.csv"):
        if (out / name).exists() and not (out / "run.json").exists():
            raise InputError(f"{out / name} would be overwritten; choose another --out")

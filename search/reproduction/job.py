"""Compute, draw and compare, in a folder that holds nothing else's results."""

from pathlib import Path

from certifier import InputError
from certifier.support.files import write_atomically
from search.reproduction.comparison import comparison_text, rates_csv
from search.reproduction.figures import draw_figures
from search.reproduction.lasso import INSTANCES, QUICK_INSTANCES, run_lasso
from search.reproduction.rates import RECIPES, compute_curves, kappas_of
from search.workspace.folder import claim_folder
from search.workspace.progress import progress_bar, say


def reproduce(out: Path, quick: bool) -> str:
    """Write the figures and the tables into `out`, and return the comparison."""
    for name in ("comparison.txt", "rates.csv"):  # the files that claim_folder does not know
        if (out / name).exists() and not (out / "run.json").exists():
            raise InputError(f"{out / name} would be overwritten; choose another --out")
    with claim_folder(out, "search.paper", {"quick": quick}, seed=0, may_change=()) as folder:
        if folder.resumed:
            say(f"{out} holds an earlier run of this command; its files will be replaced.")
        points = sum(len(kappas_of(recipe, quick)) for recipe in RECIPES)
        with progress_bar("Certifying", points, "rates") as bar:
            curves = compute_curves(quick, bar.update)
        instances = QUICK_INSTANCES if quick else INSTANCES
        with progress_bar("LASSO", instances, "instances") as bar:
            lasso = run_lasso(curves, instances, bar.update)
        say("Drawing the figures")
        draw_figures(curves, lasso, out / "figures")
        text = comparison_text(curves, lasso)
        write_atomically(out / "rates.csv", rates_csv(curves))
        write_atomically(out / "lasso.csv", lasso.to_csv())
        write_atomically(out / "comparison.txt", text + "\n")
    return text

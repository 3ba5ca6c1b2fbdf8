"""Define the object that `sweep` returns: the results of a parameter sweep, as tables and plots.

The modules that need pandas or Matplotlib are imported at their first use, as they load slowly.
"""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from certifier.support.text import short_repr
from search.laws.collection import Laws
from search.report.findings import Findings
from search.report.summary import sweep_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class SweepResult:
    """The results of a parameter sweep. Printing it gives the summary that `admm-tune run` prints.

    All parameters are for the strong convexity m = 1 and the smoothness L = κ. A family is an
    algorithm with a choice of the parameters that may vary. `sweep` makes this object.

    Parameters
    ----------
    findings : Findings
        The results of the stages, from which the attributes are built.
    out : Path or None
        The output folder.
    tracking_uri : str or None
        The MLflow store that has the trials, if it is not the one in the output folder.

    Attributes
    ----------
    best : DataFrame
        The best parameters for each family and κ, with their proven rate, as in best.csv.
    laws : Laws or None
        The formulas of each family. It is None if the sweep stopped after the search.
    trials : DataFrame
        Every trial of the search.
    baselines : DataFrame
        The proven rates of known tunings, such as plain ADMM, at each κ.
    lasso : DataFrame or None
        The iterations that the laws and known tunings took on LASSO problems. It is None if that
        check was not run.
    out : Path or None
        The output folder. It is None if no file was kept.
    """

    def __init__(self, findings: Findings, out: Path | None, tracking_uri: str | None) -> None:
        self._findings = findings
        self._tracking_uri = tracking_uri
        self.out = out
        self.laws: Laws | None = findings.laws

    @cached_property
    def best(self) -> "DataFrame":
        """Return each search's best parameters, as in best.csv. Paths are relative to `out`."""
        from search.sweep.tables import best_table

        return best_table(self._findings.search)

    @cached_property
    def trials(self) -> "DataFrame":
        """Return a row for each trial, with its parameters and its proven rate `rho`.

        `rho` is missing where a lower bound on the rate showed that a proof was not worth seeking.
        """
        from search.sweep.tables import trial_table

        return trial_table(self._findings.search)

    @cached_property
    def baselines(self) -> "DataFrame":
        """Return a row for each known tuning and κ. `rho` is missing where no rate was proven."""
        from search.sweep.tables import baseline_table

        return baseline_table(self._findings.search)

    @cached_property
    def lasso(self) -> "DataFrame | None":
        """Return a row for each method that was run on LASSO problems, or None if none was."""
        return self._findings.lasso.to_frame() if self._findings.lasso else None

    def plot(self, kind: str = "iterations") -> "Figure":
        """Draw one of the report's figures, and return it as a Matplotlib Figure.

        Parameters
        ----------
        kind : str
            "iterations" shows how many iterations cut the error tenfold, against κ. The others
            are "rates", "proof", "regret", "progress", "lasso", the name of a searched
            parameter such as "nu2", and a family's trials, as in "trials-free".
        """
        from search.report.plots.catalog import draw_figure

        return draw_figure(self._findings, kind)

    def __repr__(self) -> str:
        config = self._findings.config
        low, high = config.search.kappa_range
        return short_repr(
            self,
            families=[family.name for family in config.families],
            kappa_range=f"({low:g}, {high:g})",
            points=config.search.points,
            trials=sum(point.trials for point in self._findings.search.best),
            laws=len(self.laws.families) if self.laws else None,
            out=repr(str(self.out)) if self.out else None,
        )

    def to_text(self, verbose: bool = False) -> str:
        """Return what `print` shows. With `verbose`, add every law's evidence and more tables."""
        return sweep_summary(self._findings, self.out, self._tracking_uri).to_text(verbose)

    def __str__(self) -> str:
        return self.to_text()

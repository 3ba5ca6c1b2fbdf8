"""What `sweep` answers."""

import io
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from certifier.support.text import short_repr
from search.laws.collection import Laws
from search.report.findings import Findings
from search.report.terminal import terminal_summary
from search.sweep.best_points import best_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class SweepResult:
    """What a sweep found. Printing it gives the summary that `admm-tune run` prints.

    All parameters are for m = 1 and L = κ. `sweep` makes this object.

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
        The proven rates of the presets, such as plain ADMM, at each κ.
    lasso : DataFrame or None
        The iterations that the laws and the presets took on LASSO problems. It is None if that
        check was not run.
    out : Path or None
        The output folder. It is None if no file was kept.
    """

    def __init__(self, findings: Findings, out: Path | None, tracking_uri: str | None) -> None:
        self._findings, self._tracking_uri = findings, tracking_uri
        self.out = out
        self.laws: Laws | None = findings.laws

    @cached_property
    def best(self) -> "DataFrame":
        """The table best.csv. Its paths of certificates are relative to `out`."""
        import pandas as pd

        return pd.read_csv(io.StringIO(best_csv(self._findings.search.best)))

    @cached_property
    def trials(self) -> "DataFrame":
        """A row for each trial. Its `rho` is missing if its lower bound ruled out a proof."""
        import pandas as pd

        search = self._findings.search
        names = dict.fromkeys(name for point in search.best for name in point.parameters)
        rows = [
            {
                "family": point.problem.family.name,
                "kappa": point.problem.kappa,
                "number": record.number,
                **{name: record.parameters.get(name) for name in names},
                "rho": record.outcome.rho,
                "lower_bound": record.outcome.lower_bound,
                "status": record.outcome.status,
                "proposer": record.proposer,
                "seconds": record.outcome.seconds,
                "sdp_solves": record.outcome.solves,
            }
            for point in search.best
            for record in search.trials(point.problem)
        ]
        return pd.DataFrame(rows).astype({"rho": float, "lower_bound": float})

    @cached_property
    def baselines(self) -> "DataFrame":
        """A row for each preset and κ. `rho` is missing where no rate was proven."""
        import pandas as pd

        return pd.DataFrame([asdict(baseline) for baseline in self._findings.search.baselines])

    @cached_property
    def lasso(self) -> "DataFrame | None":
        """A row for each method of the LASSO check."""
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
        from search.report.gallery import draw_figure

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

    def __str__(self) -> str:
        return terminal_summary(self._findings, self.out, self._tracking_uri)

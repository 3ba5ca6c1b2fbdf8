"""Define `Check`, the object that `check` returns, and its JSON."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from search.tuning.qp.check.findings import CheckFindings
from search.tuning.qp.check.summary import summary
from search.tuning.qp.settings import DEFAULTS, LIBRARY_DEFAULTS

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Check(CheckFindings):
    """The result of `check`: how saved settings did on new instances. Print it for a summary.

    Parameters
    ----------
    runs : dict
        By the name of each method, a run for each instance. The checked settings come first.
    names : list of str
        The names of the instances.
    scope : str
        What was run, and where.
    no_solution : list of int
        The positions of the instances that are infeasible or unbounded.
    skips : bool
        Whether those are left out of the figures.
    is_independent : bool
        Whether the instances were given as independent draws, and nothing refutes that. A `bound`
        needs it.
    warnings : list of str
        What speaks against the figures, in words.
    cap : int, optional
        The iterations of every solve, if the tuning had a cap. The figures are then errors.
    caveats : list
        The `warnings` as members of an enum.
    max_iter : int
        The limit of iterations that the checked settings have.
    tuned_on, repeated : list of int
        The positions of the instances that the tuning was given, and among independent draws of the
        others that equal an earlier one. They add nothing to the share of the `bound`.
    obstacles : list of str
        For each instance without a solution, its name and the reason.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints, as a dictionary."""
        library = LIBRARY_DEFAULTS if LIBRARY_DEFAULTS in self.runs else DEFAULTS
        record = {
            "format": FORMAT,
            "settings": self.settings,
            **self._fields_of(self.settings),
            "scope": self.scope,
            DEFAULTS: self._fields_of(DEFAULTS),
            "library_defaults": self._fields_of(library),
            "no_solution": list(self.no_solution),
            "skip_infeasible": self.skips,
            "errors_measured": self.errors_measured,
            "conclusion": self.conclusion.name.lower() if self.conclusion else None,
            "warnings": list(self.warnings),
        }
        if self.is_independent or any(caveat.refutes_independence for caveat in self.caveats):
            record["bound"] = self.bound
            record["tuned_on"] = list(self.tuned_on)
            record["repeated"] = list(self.repeated)
        return record

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def _fields_of(self, method: str) -> dict[str, Any]:
        iterations = [run.iterations for run in self.runs[method]]
        return {"iterations": iterations, **asdict(self.statistics(method))}

    def to_text(self, verbose: bool = False) -> str:
        """Return what `print` shows. With `verbose`, add the slowest instances."""
        return summary(self).to_text(verbose)

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        figures = f"worst {self.worst}, {self.unsolved} unsolved"
        if self.cap:
            figures = f"worst error {self.statistics(self.settings).worst_error}"
        if self.bound:
            figures += f", bound {self.bound}"
        return f"<Check of {len(self.names):,} instances: {figures}>"

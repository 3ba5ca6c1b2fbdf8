"""What a check found: the counts, and the bound that independent draws give."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import scipy.stats

from certifier.support.text import aligned, counted, printable
from search.tuning.measurement import mean
from search.tuning.qp.result import LIBRARY
from search.tuning.qp.runtime.evaluation import Run
from search.tuning.qp.settings import DEFAULTS

CONFIDENCE = 0.95
VOID = "so no bound holds"  # ends the warning that the instances are no independent draws
_NAMED = 5
_COLUMNS = "mean", "worst", "unsolved", "mean_error", "worst_error"
_CAPPED_COLUMNS = "mean_error", "worst_error"


@dataclass(frozen=True, repr=False)
class Check:
    """Saved settings on other instances. Print it for a summary.

    Parameters
    ----------
    runs : dict
        For the checked settings and then for the defaults, a run for each instance.
    names : list of str
        Of the instances.
    scope : str
        What was run, and where.
    no_solution : list of int
        The positions of the instances that are infeasible or unbounded.
    skips : bool
        Whether those are left out of the figures.
    is_independent : bool
        Whether the instances count as independent draws, so that there is a `bound`.
    warnings : list of str
        What speaks against the figures.
    cap : int, optional
        The iterations of every solve, if the tuning had a cap. The figures are then errors.
    """

    runs: Mapping[str, Sequence[Run]]
    names: Sequence[str]
    scope: str
    no_solution: Sequence[int]
    skips: bool
    is_independent: bool
    warnings: Sequence[str]
    cap: int | None = None

    @property
    def settings(self) -> str:
        """Which were checked: "tuned" or "defaults"."""
        return next(iter(self.runs))

    @property
    def iterations(self) -> list[int | None]:
        """The count of each instance; None if it was not solved."""
        return [run.iterations for run in self.runs[self.settings]]

    @property
    def worst(self) -> int | None:
        """The largest count of a solved instance."""
        return self._figures(self.settings)["worst"]

    @property
    def unsolved(self) -> int:
        return int(self._figures(self.settings)["unsolved"])

    @property
    def bound(self) -> dict[str, Any] | None:
        """With the `confidence`, a `share` of all such instances needs at most `iterations`."""
        if not self.is_independent or self.worst is None:
            return None
        solved = len(self._counted(self.settings)) - self.unsolved
        # Clopper and Pearson's interval
        share = scipy.stats.beta.ppf(1 - CONFIDENCE, solved, self.unsolved + 1)
        return {"iterations": self.worst, "share": float(share), "confidence": CONFIDENCE}

    def _counted(self, name: str) -> list[Run]:
        left_out = set(self.no_solution) if self.skips else set()
        return [run for position, run in enumerate(self.runs[name]) if position not in left_out]

    def _figures(self, name: str) -> dict[str, Any]:
        runs = self._counted(name)
        counts = [run.steps for run in runs if run.iterations]
        errors = [run.error for run in runs if run.error is not None]
        return {
            "mean": mean(counts) if counts else None,
            "worst": max(counts, default=None),
            "unsolved": len(runs) - len(counts),
            "wrong": sum(run.ending == "wrong" for run in runs),
            "mean_error": mean(errors) if errors else None,
            "worst_error": max(errors, default=None),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        methods = {
            name: {"iterations": [run.iterations for run in runs], **self._figures(name)}
            for name, runs in self.runs.items()
        }
        record = {
            "format": 1,
            "settings": self.settings,
            **methods[self.settings],
            "scope": self.scope,
        }
        record |= {
            DEFAULTS: methods[DEFAULTS],
            "library_defaults": methods.get(LIBRARY, methods[DEFAULTS]),
        }
        record |= {"no_solution": list(self.no_solution), "warnings": list(self.warnings)}
        return record | {"bound": self.bound} if self.is_independent else record

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def __str__(self) -> str:
        columns = _CAPPED_COLUMNS if self.cap else _COLUMNS
        rows = [["method", *(column.replace("_", " ") for column in columns)]]
        for name in self.runs:
            rows.append([name, *(_cell(self._figures(name)[column]) for column in columns)])
        lines = [f"{self.scope}:", aligned(rows), "", *self._conclusion(), printable(self._worst())]
        if count := len(self.no_solution):
            treated = "left out" if self.skips else "unsolved; --skip-infeasible leaves them out"
            lines.append(f"Without a solution: {counted(count, 'instance')}, {treated}")
        if (bound := self.bound) and not any(VOID in each for each in self.warnings):
            places = max(1, math.floor(-math.log10(1 - bound["share"])) - 2)
            share = math.floor(100 * bound["share"] * 10**places) / 10**places
            lines.append(
                f"With {CONFIDENCE:.0%} confidence, {share:.{places}f}% of such instances need at "
                f"most {bound['iterations']:,} iterations. That is no proof, and says nothing of "
                "instances from another source."
            )
        return "\n".join([*lines, *(f"Warning: {each}." for each in self.warnings)])

    def _worst(self) -> str:
        left_out = set(self.no_solution) if self.skips else set()
        runs = {k: run for k, run in enumerate(self.runs[self.settings]) if k not in left_out}
        costs = {k: run.error or 0 if self.cap else run.iterations for k, run in runs.items()}
        order = sorted(costs, key=lambda k: math.inf if costs[k] is None else costs[k] or 0)[::-1]
        named = (
            f"{self.names[k]} ({runs[k].ending if costs[k] is None else _cell(costs[k])})"
            for k in order[:_NAMED]
        )
        return f"{'Largest errors' if self.cap else 'Slowest'}: {', '.join(named)}"

    def _conclusion(self) -> list[str]:
        if self.settings == DEFAULTS:
            return []
        ours, theirs = self._figures(self.settings), self._figures(DEFAULTS)
        figures = _CAPPED_COLUMNS if self.cap else ("mean", "worst")
        lost = [name for name in figures if (ours[name] or 0) > (theirs[name] or math.inf)]
        if not self.cap and ours["unsolved"]:
            fault = f"leave {counted(ours['unsolved'], 'instance')} unsolved"
        elif lost and (self.cap or not theirs["unsolved"]):
            fault = f"have a higher {' and '.join(lost).replace('_', ' ')} than the defaults"
        else:
            return ["The tuned settings hold up on these instances."]
        return [f"The tuned settings {fault}. Tune again, with these instances among the others."]

    def __repr__(self) -> str:
        bound = f", bound {self.bound}" if self.bound else ""
        figures = f"worst {self.worst}, {self.unsolved} unsolved{bound}"
        return f"<Check of {len(self.names):,} instances: {figures}>"


def _cell(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"

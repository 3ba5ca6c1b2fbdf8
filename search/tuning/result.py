"""Define `TuningResult`, the part of the result that every kind of tuning shares."""

import json
import shlex
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier import Certificate
from certifier.support.errors import unknown_name
from certifier.support.summary import Paragraph, Summary
from search.plotting import style
from search.tuning import compat
from search.tuning.acceptance import AcceptanceRule, Reason
from search.tuning.measurement import Measurement
from search.tuning.report.frames import methods_frame, trials_frame
from search.tuning.report.plots import plot_costs
from search.tuning.report.summary import as_keywords, table_cells
from search.tuning.report.verdict import more_trials_text, shortfall_text, verdict_text
from search.tuning.split import Split
from search.tuning.stage import TrialRecord
from search.tuning.storage import CERTIFICATE, FORMAT, RECOMMENDED, RESULT, as_json

_NOTHING_HELD_OUT = "nothing was held out, so new instances may cost more"


def _plot_costs(result: "TuningResult") -> Axes:
    return plot_costs(result.measurements, result.split, result.rule.limit)


@compat.with_former_names(compat.RESULT_NAMES)
@dataclass(frozen=True, repr=False, kw_only=True)
class TuningResult:
    """The result of any tuning. Print it for a summary, and give `answer` to your solver.

    Attributes
    ----------
    guarantee : str or None
        What is proven of the answer: a "linear" rate, or "sublinear" convergence.
    measurements : dict
        Each method's `Measurement` on the held-out instances, by the method's name.
    split : Split
        The positions of the instances that were `tuned_on`, and of those `held_out`.
    rule : AcceptanceRule
        The conditions under which the tuned parameters are recommended over their baseline.
    description : str
        What was tuned.
    scope : str
        What was measured.
    certificates : dict
        The proofs, by their paths in the folder `out`.
    tried : list
        Every trial. `history` has them as a DataFrame.
    usual_trials : int or None
        The default number of trials, if fewer than half of them were asked for.
    """

    problem: ClassVar[str]
    plots: ClassVar[Mapping[str, Callable[[Any], Axes]]] = {"costs": _plot_costs}
    description: str = ""
    scope: str = ""
    split: Split = field(default_factory=Split)
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    rule: AcceptanceRule = field(default_factory=AcceptanceRule)
    certificates: Mapping[str, Certificate] = field(default_factory=dict)
    tried: Sequence[TrialRecord] = field(default=(), compare=False)
    usual_trials: int | None = field(default=None, compare=False)

    if TYPE_CHECKING:  # each subclass defines these two, as a field or as a property

        @property
        def out(self) -> Any: ...
        @property
        def guarantee(self) -> str | None: ...

    @property
    def choice(self) -> str:
        """The name of the recommended method."""
        return self.rule.choice(self.measurements)

    @property
    def has_answer(self) -> bool:
        """Whether anything is recommended. Where every method fails, nothing is."""
        return self.reason is not Reason.BOTH_LEAVE_UNSOLVED

    @property
    def reason(self) -> Reason:
        """Why the tuned parameters were accepted or rejected, as a member of an enum."""
        return self.rule.reason(self.measurements)

    @property
    def gain_interval(self) -> tuple[float, float] | None:
        """A 95% interval (low, high) for the baseline's mean cost over the tuned mean cost.

        It is None without a baseline, with fewer than two independent held-out instances, and
        where the ratio means nothing: for negative costs, or failed runs that have no limit.
        """
        return self.rule.gain_interval(self.measurements)

    @property
    def gain_may_be_noise(self) -> bool:
        """Whether the tuned parameters beat their baseline, but perhaps only by chance."""
        return self.rule.doubt(self.measurements) is not None

    @property
    def answer(self) -> dict[str, Any]:
        """The recommended parameters, by name: a baseline's, if the tuning did not beat it."""
        return dict(self.measurements[self.choice].parameters)

    @property
    def baselines(self) -> dict[str, Measurement]:
        """The measurements of the methods that were not tuned."""
        return {
            name: measured
            for name, measured in self.measurements.items()
            if measured.trial is None and name != self.rule.candidate
        }

    @property
    def all_measurements(self) -> Mapping[str, Measurement]:
        """The `measurements`, and those of any alternatives that are offered beside the answer."""
        return self.measurements

    @property
    def verdict(self) -> str:
        """What is recommended and why, in a sentence or two."""
        return verdict_text(self.rule, self.measurements)

    @property
    def shortfall(self) -> str | None:
        """Why the tuned parameters do not beat their baseline, in words; None if they do."""
        return shortfall_text(self.rule, self.measurements)

    @property
    def contest(self) -> compat.Contest:
        """The same as `rule`, with the attribute names of version 0.1."""
        return compat.Contest(**vars(self.rule))

    @property
    def history(self) -> pd.DataFrame:
        """A row for each trial, with its study, number, status, metrics and parameters."""
        return trials_frame(self.tried)

    @property
    def cells(self) -> list[list[str]]:
        """The cells of the printed table, row by row, with its header first."""
        further_columns = list(self.measurements[self.choice].further)
        return table_cells(self.all_measurements, further_columns, self.rule.limit)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each method, with its held-out costs and its proven rate."""
        return methods_frame(self.all_measurements, self.choice)

    def plot(self, kind: str | None = None) -> Figure:
        """Draw the main picture, or the `kind` that is named in `plots`, as a Matplotlib figure."""
        if kind is None:
            kind = next(iter(self.plots))
        if kind not in self.plots:
            raise unknown_name("plot", kind, self.plots)
        with style.plot_style():
            return style.figure_of(self.plots[kind](self))

    def to_json(self, folder: Path | None = None) -> str:
        """Return what `--json` prints. Paths begin with `folder` if given, and else with `out`."""
        folder = folder or self.out
        record = {
            "format": FORMAT,
            "problem": self.problem,
            "answer": self.answer,
            "verdict": self.verdict,
            "gain_interval": self.gain_interval,
            "gain_may_be_noise": self.gain_may_be_noise,
            "guarantee": self.guarantee,
            "baselines": {name: measured.to_dict() for name, measured in self.baselines.items()},
            "certificates": [Path(name) for name in self.certificates] if folder else [],
            "out": Path(),
        }
        return as_json(record | self._json_fields(), folder)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of `to_json` as a dictionary."""
        return dict(json.loads(self.to_json()))

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        """Return the extra files that this kind of tuning saves, given each plot as a PNG."""
        return {}

    def to_text(self, verbose: bool = False) -> str:
        """Return what `print` shows. With `verbose`, add what is proven, and all other details."""
        return self._summary(verbose).to_text(verbose)

    def to_markdown(self) -> str:
        """Return what `print` shows as Markdown."""
        return self._summary(verbose=False).to_markdown()

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        answer = textwrap.shorten(as_keywords(self.answer), 240)
        verdict = textwrap.shorten(self.verdict, 200)
        return f"<{type(self).__name__}: {answer}; guarantee {self.guarantee}. {verdict}>"

    def _json_fields(self) -> dict[str, Any]:
        """Return the fields that this kind of tuning adds to the JSON."""
        return {}

    def _summary(self, verbose: bool) -> Summary:
        """Return the printed summary: what every tuning has, completed by this kind of tuning."""
        advice = self.verdict
        if self.reason.is_rejection and self.usual_trials:
            advice += f" Next: {more_trials_text(len(self.tried), self.usual_trials)}."
        common = Summary(
            advice=advice,
            caption=self.scope,
            table=self.cells,
            warnings=[] if self.split.held_out else [_NOTHING_HELD_OUT],
            details=[Paragraph("Tuned on:", self.description)],
            commands=self._commands(),
        )
        return self._completed(common, verbose)

    def _completed(self, common: Summary, verbose: bool) -> Summary:
        """Return the summary with the answer, and whatever else this kind of tuning has to say."""
        return replace(common, answer=[Paragraph("Answer:", as_keywords(self.answer))])

    def _commands(self) -> list[Paragraph]:
        """Return the commands and paths that end the summary, if a folder was kept."""
        if not self.out:
            return []
        commands = []
        proof = next(
            (name for name in (RECOMMENDED, CERTIFICATE) if name in self.certificates), None
        )
        if proof:
            commands.append(
                Paragraph("Proof:", f"admm-tune verify {shlex.quote(str(self.out / proof))}")
            )
        commands.append(Paragraph("Trials:", f"admm-tune ui {shlex.quote(str(self.out))}"))
        return [*commands, Paragraph("Details:", str(self.out / RESULT))]

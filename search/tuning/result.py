"""What every tuning found: its answer and verdict, as values, text, JSON, tables and pictures."""

import json
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certifier import Certificate
from certifier.support.errors import unknown_name
from certifier.support.text import aligned, printable, rounded_up
from search.plotting import style
from search.tuning.measurement import TUNED, AcceptanceRule, Measurement
from search.tuning.plots import plot_costs
from search.tuning.split import Split
from search.tuning.stage import TrialRecord
from search.tuning.storage import FORMAT, as_json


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
    contest : AcceptanceRule
        The rule by which the tuned parameters had to beat their baseline.
    description : str
        What was tuned.
    scope : str
        What was measured.
    certificates : dict
        The proofs, by their paths in the folder `out`.
    tried : list
        Every trial. `history` has them as a DataFrame.
    """

    problem: ClassVar[str]
    plots: ClassVar[Mapping[str, Callable[[Any], Axes]]] = {"costs": plot_costs}
    description: str = ""
    scope: str = ""
    split: Split = field(default_factory=Split)
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    contest: AcceptanceRule = field(default_factory=AcceptanceRule)
    certificates: Mapping[str, Certificate] = field(default_factory=dict)
    tried: Sequence[TrialRecord] = field(default=(), compare=False)

    if TYPE_CHECKING:  # each kind defines these two, as it was released with them

        @property
        def out(self) -> Any: ...
        @property
        def guarantee(self) -> str | None: ...

    @property
    def shortfall(self) -> str | None:
        """Why the tuned parameters do not beat their baseline, if they do not."""
        return self.contest.shortfall(self.measurements)

    @property
    def choice(self) -> str:
        """The name of the recommended method."""
        return self.contest.choice(self.measurements)

    @property
    def verdict(self) -> str:
        """What is recommended and why, in a sentence."""
        return self.contest.verdict(self.measurements)

    @property
    def answer(self) -> dict[str, Any]:
        """The recommended parameters, by name: a baseline's, if the tuning did not beat it."""
        return dict(self.measurements[self.choice].parameters)

    @property
    def baselines(self) -> dict[str, Measurement]:
        """The measurements of the methods that were not tuned."""
        return {name: m for name, m in self.measurements.items() if not name.startswith(TUNED)}

    @property
    def history(self) -> pd.DataFrame:
        """A row for each trial, with its study, number, status, metrics and parameters."""
        rows = [{"study": t.study, "number": t.number, "status": t.status} for t in self.tried]
        metrics = pd.DataFrame([trial.metrics for trial in self.tried], dtype=float)
        table = pd.DataFrame(rows).join(metrics)
        parameters = pd.DataFrame([trial.parameters for trial in self.tried])
        return table.join(parameters.rename(columns={name: f"{name}_parameter" for name in table}))

    def to_frame(self) -> pd.DataFrame:
        """A row for each method, with its costs on the held-out instances and its proven rate."""
        rows = [
            {"mean": m.mean, "worst": m.worst, "failed": m.failed, "rho": m.rho, **m.further}
            for m in self.measurements.values()
        ]
        table = pd.DataFrame(rows, pd.Index(self.measurements, name="method"), dtype=float)
        return table.astype({"failed": int}).assign(recommended=table.index == self.choice)

    def plot(self, kind: str | None = None) -> Figure:
        """The main picture as a Matplotlib figure, or the `kind` that `plots` has by that name."""
        if kind is not None and kind not in self.plots:
            raise unknown_name("plot", kind, self.plots)
        with style.plot_style():
            return style.figure_of(self.plots[kind or next(iter(self.plots))](self))

    def to_json(self, folder: Path | None = None) -> str:
        """What `--json` prints. Its paths begin with `out`, or with the `folder` that is given."""
        record = {
            "format": FORMAT,
            "problem": self.problem,
            "answer": self.answer,
            "verdict": self.verdict,
            "guarantee": self.guarantee,
            "baselines": {name: measured.to_dict() for name, measured in self.baselines.items()},
            "certificates": [Path(name) for name in self.certificates if folder or self.out],
            "out": Path(),
        }
        return as_json(record | self._fields(), folder or self.out)

    def to_dict(self) -> dict[str, Any]:
        """The content of `to_json`."""
        return dict(json.loads(self.to_json()))

    @property
    def cells(self) -> list[list[str]]:
        """Of the printed table, with its head first."""
        rows = [["method", "mean", "worst", *self.measurements[self.choice].further, "certified ρ"]]
        for name, measured in self.measurements.items():
            costs = [_figure(measured.cost(of, self.contest.limit)) for of in ("mean", "worst")]
            if measured.failed:
                name += f" ({measured.failed} unsolved)"
                costs = ["failed" if cost == "inf" else f"> {cost}" for cost in costs]
            further = ["unsolved" if v is None else _figure(v) for v in measured.further.values()]
            rate = "none" if measured.rho is None else rounded_up(measured.rho)
            rows.append([name, *costs, *further, "sublinear" if measured.rho == 1 else rate])
        return rows

    def __str__(self) -> str:
        lines = [printable(self.description), "", f"{self.scope}:", aligned(self.cells), ""]
        lines.append(f"Verdict:     {self.verdict}")
        paragraphs = self._paragraphs()
        if not self.split.held_out:
            paragraphs.append(("Note:", "Nothing was held out, so new instances may cost more."))
        for label, text in paragraphs:
            wrapped = textwrap.wrap(printable(text), 87, break_on_hyphens=False)
            lines.append(f"{label:13}" + f"\n{'':13}".join(wrapped))
        if self.out:
            lines += [f"{label:13}{printable(str(path))}" for label, path in self._places()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        answer = textwrap.shorten(spelt_out(self.answer), 240)
        verdict = textwrap.shorten(self.verdict, 200)
        return f"<{type(self).__name__}: {answer}; guarantee {self.guarantee}. {verdict}>"

    def _fields(self) -> dict[str, Any]:
        """The JSON's further fields."""
        return {}

    def _paragraphs(self) -> list[tuple[str, str]]:
        """What is printed after the verdict, each with its label."""
        return []

    def _places(self) -> list[tuple[str, object]]:
        """Paths and commands, which are printed unbroken."""
        return [("Saved in:", self.out), *(("Proof:", self.out / n) for n in self.certificates)]

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        """What this kind of tuning saves besides, given each plot as a PNG."""
        return {}


def spelt_out(parameters: Mapping[str, Any]) -> str:
    """As keywords with every digit, since a proof is of those. A list has only its length."""
    return ", ".join(
        f"{name}=[{len(value)} values]" if isinstance(value, list) else f"{name}={value!r}"
        for name, value in parameters.items()
    )


def _figure(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return f"{value:.1f}" if 10 <= abs(value) < 1e7 else f"{value:#.3g}"

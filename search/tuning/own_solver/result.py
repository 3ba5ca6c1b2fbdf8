"""What tuning a user's solver found: as values, as text and as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from certifier import Certificate
from certifier.support.text import aligned, printable, rounded_up

FORMAT = 1
CERTIFICATE = "certificates/tuned.json"


@dataclass(frozen=True)
class Measured:
    """Parameters and their cost on each held-out instance, None where the run failed."""

    parameters: Mapping[str, Any]
    costs: Sequence[float | None]
    mean: float | None  # None if any run failed, and so is `worst`
    worst: float | None
    cause: str | None  # of the first failure


@dataclass(frozen=True)
class SolverTuning:
    """Pass `parameters` to the solver. `certificate` is None unless a class was given."""

    tuned: Measured
    baseline: Measured | None
    objective: str
    tuning_cost: float  # the objective on the instances that were tuned on
    tuned_on: Sequence[int]  # positions among the instances
    held_out: Sequence[int]  # if there are none, the costs are those on `tuned_on`
    trials: Mapping[str, int]  # how many ended in each way
    failures: Mapping[str, int]  # how many trials failed for each cause, the commonest first
    at_edge: Sequence[str]  # the parameters that are at an end of their range
    certificate: Certificate | None
    out: Path | None

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.tuned.parameters)

    @property
    def cost(self) -> float | None:
        """The objective on the held-out instances; None if a run failed there."""
        return getattr(self.tuned, self.objective)

    @property
    def beats_baseline(self) -> bool | None:
        if self.baseline is None:
            return None
        theirs = getattr(self.baseline, self.objective)
        return self.cost is not None and (theirs is None or self.cost < theirs)

    @property
    def guarantee(self) -> str | None:
        return self.certificate.guarantee if self.certificate else None

    @property
    def rho(self) -> float | None:
        return self.certificate.rho if self.certificate else None

    def to_json(self) -> str:
        names = "parameters objective cost tuning_cost beats_baseline guarantee rho tuned_on"
        names += " held_out trials failures at_edge"
        fields = {name: getattr(self, name) for name in names.split()}
        fields |= {"tuned": asdict(self.tuned), "baseline": self.baseline and asdict(self.baseline)}
        fields["certificate"] = CERTIFICATE if self.certificate and self.out else None
        return json.dumps({"format": FORMAT, "problem": "own", **fields}, allow_nan=False)

    def __str__(self) -> str:
        measured = {"tuned": self.tuned} | ({"baseline": self.baseline} if self.baseline else {})
        table = [["cost", "mean", "worst"]]
        table += [
            [name, *(["failed"] * 2 if m.cause else map(_shown, (m.mean, m.worst)))]
            for name, m in measured.items()
        ]
        tuned_on = f"Tuned on {len(self.tuned_on)} instance{'s' * (len(self.tuned_on) > 1)}"
        lines = [
            "Parameters: " + ", ".join(f"{n}={_shown(v)}" for n, v in self.parameters.items()),
            self._guarantee_line(),
            "",
            f"{tuned_on}, and measured on {len(self.held_out)} held out:"
            if self.held_out
            else f"{tuned_on}. Nothing was held out, so new instances may cost more:",
            *aligned(table).splitlines(),
            "",
        ]
        for name, m in measured.items():
            if m.cause:
                count = f"{list(m.costs).count(None)} of {len(m.costs)}"
                lines.append(f"With the {name} parameters, {count} runs failed: one {m.cause}.")
        if self.beats_baseline is False:
            unproven = ", unless you need the proof" * bool(self.certificate)
            lines.append(f"The tuned parameters do not beat the baseline: keep it{unproven}.")
        lines += [
            f"{name} is at an end of its range: a wider one may pay." for name in self.at_edge
        ]
        lines.append("Trials: " + ", ".join(f"{n} {how}" for how, n in self.trials.items()) + ".")
        lines += [f"  {n} {cause}" for cause, n in list(self.failures.items())[:3]]
        lines += [f"Saved in {self.out}."] * bool(self.out)
        return "\n".join(map(printable, lines))

    def _guarantee_line(self) -> str:
        if self.certificate is None:
            return "No class was given, so nothing is proven about convergence."
        values = ", ".join(f"{n} = {v:.6g}" for n, v in self.certificate.parameters.items())
        claim = "converges, with a residual that falls as 1/√k"
        if self.guarantee == "linear":
            claim = f"converges with the rate {rounded_up(self.certificate.rho)}"
        return f"Proven for your class: {self.certificate.algorithm} with {values} {claim}."


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)

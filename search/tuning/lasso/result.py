"""What tuning on LASSO data found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from certifier import Certificate, verify
from certifier.support.text import rounded_up
from lasso_bench import Parameters
from search.tuning.lasso.plot import plot_front
from search.tuning.measurement import TUNED
from search.tuning.report.summary import as_keywords
from search.tuning.result import TuningResult
from search.tuning.storage import CERTIFICATE, RECOMMENDED


@dataclass(frozen=True)
class Method:
    """A LASSO method by `name`, with its proven `rho` and its mean counts to an error of 1e-4.

    `iterations` is on right-hand sides that were not tuned on, and `own_iterations` on your targets
    where those are resampled. A count is None if any of them was not solved.
    """

    name: str
    rho: float | None
    iterations: float | None
    own_iterations: float | None


@dataclass(frozen=True)
class FrontPoint:
    parameters: Parameters
    rho: float
    iterations: float  # on the right-hand sides that were tuned on


@dataclass(frozen=True, repr=False)
class Tuning(TuningResult):
    """The result of `tune_lasso`: all that `TuningResult` has, and more.

    `recommended` is the answer with its own `rho` and `certificate`. `parameters`, `rho` and
    `certificate` are of the best with one penalty, if one can meet `max_rho`. A certificate is for
    m = 1, so it has nu1 · m. `methods` has the rows of the table, and `front` the trials that no
    other beats in both iterations and rate. `m`, `L`, `kappa`, `rows`, `columns`, `names` and
    `notes` describe the data, and `tau`, `l2` and `standardized` the problem. `sides` and
    `resampled` say what was measured on, with at most `max_iterations`.
    """

    problem = "lasso"
    plots: ClassVar = {"front": plot_front, **TuningResult.plots}
    parameters: Parameters
    rho: float
    certificate: Certificate
    m: float
    L: float
    kappa: float
    tau: float
    l2: float
    standardized: bool
    max_rho: float | None
    methods: Sequence[Method]
    front: Sequence[FrontPoint]
    sides: str
    resampled: bool
    max_iterations: int
    out: Path | None
    recommended: Mapping[str, Any] = field(default_factory=dict)
    rows: int = 0
    columns: int = 0
    names: Sequence[str] | None = None
    notes: Sequence[str] = ()

    @property
    def guarantee(self) -> str:
        return "linear" if self.rho < 1 else "sublinear"

    @property
    def recommended_file(self) -> str:
        return CERTIFICATE if self.recommended["certificate"] is self.certificate else RECOMMENDED

    def front_csv(self) -> str:
        rows = [(*point.parameters, point.rho, point.iterations) for point in self.front]
        lines = ["nu1,nu2,alpha,rho,iterations", *(",".join(map(repr, row)) for row in rows)]
        return "\n".join(lines) + "\n"

    def _paragraphs(self) -> list[Any]:
        best = self.recommended
        step, rest = best["step"], as_keywords({"nu2": best["nu2"], "alpha": best["alpha"]})
        answer = f"nu1={step!r}, {rest} (the usual penalty is 1/nu1 = {1 / step:.6g})"
        if best["per_coordinate"]:
            answer = (
                f"nu1_j={step!r}/(‖F_j‖² + l2) for column j, {rest}: a penalty 1/nu1_j for each "
                f"coordinate solves the same problem, with κ = {best['kappa']:.6g}"
            )
        if best["problem_class"] == "split":
            answer += ", in the split class: the elastic net in the x-step, then the loss"
        proven = f"rate ρ = {rounded_up(best['rho'])}"
        if best["guarantee"] == "sublinear":
            proven = "convergence (sublinear)"
        proven += " for every right-hand side and every τ"
        if best["m"]:
            proven += f"; the certificate is for m = 1, and has the step times {best['m']:.6g}"
        if best["guarantee"] == "sublinear":
            proven += f". {verify(self.certificates[self.recommended_file]).summary}"
        first = self.methods[0].name
        other = [(f"Or, {TUNED}:", as_keywords(self.measurements[first].parameters))]
        return [("Answer:", answer), ("Proven:", proven), *(other if self.choice != first else [])]

    def _json_fields(self) -> dict[str, Any]:
        data = ("m", "L", "rows", "columns", "names", "notes", "tau", "l2", "standardized")
        best = self.recommended
        proof = Path(self.recommended_file)
        return {
            **self.parameters._asdict(),
            **{
                name: getattr(self, name)
                for name in (*data, "rho", "max_rho", "sides", "max_iterations")
            },
            "kappa": _finite(self.kappa),
            "iterations": self.methods[0].iterations,
            "methods": [*map(asdict, self.methods)],
            "recommended": {**best, "kappa": _finite(best["kappa"]), "certificate": proof},
            "certificate": Path(CERTIFICATE),
        }

    def further_files(self, pictures: Mapping[str, bytes]) -> dict[str, str | bytes]:
        return {"front.csv": self.front_csv()}


def _finite(kappa: float) -> float | None:
    """JSON has no infinity."""
    return kappa if math.isfinite(kappa) else None

"""Hold what a LASSO tuning found, as data: the parameters, their proof and each method's counts.

The modules in `report` turn these into text, JSON and a plot.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certifier import Certificate
from lasso_bench import Parameters
from search.tuning.lasso.formulation import Convergence
from search.tuning.result import TuningResult
from search.tuning.storage import CERTIFICATE, RECOMMENDED


@dataclass(frozen=True)
class Method:
    """One LASSO method's `name`, proven rate `rho`, and mean iterations to an error of 1e-4.

    `iterations` is the mean on the right-hand sides that were held out. If those were resampled
    from your targets, `own_iterations` is the mean on your targets themselves. A mean is None if
    any of its right-hand sides was not solved.
    """

    name: str
    rho: float | None
    iterations: float | None
    own_iterations: float | None


@dataclass(frozen=True)
class FrontPoint:
    """ADMM parameters that no other trial beats in both iterations and proven rate."""

    parameters: Parameters
    rho: float
    iterations: float  # on the right-hand sides that were tuned on


@dataclass(frozen=True, repr=False)
class LassoFindings(TuningResult):
    """The data of a LASSO tuning's result. `Tuning` explains the fields, and adds the reports."""

    problem = "lasso"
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
        convergence = Convergence.LINEAR if self.rho < 1 else Convergence.SUBLINEAR
        return convergence.value

    @property
    def recommended_file(self) -> str:
        """The path of the answer's certificate, within the folder `out`."""
        return CERTIFICATE if self.recommended["certificate"] is self.certificate else RECOMMENDED

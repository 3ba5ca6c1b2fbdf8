"""Count the iterations of tuned ADMM, its baselines and FISTA on held-out LASSO problems."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from certifier import certify, preset
from lasso_bench import Counts, Factorization, Instance
from search.tuning.lasso.candidates import Candidate
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.targets import TargetSplit
from search.tuning.measurement import Measurement
from search.tuning.stage import Point
from search.workspace.progress import progress_bar

# A key of `Measurement.further`, and a header in the table: the mean count on the user's own
# targets, where the held-out ones are resampled.
ON_ORIGINAL_TARGETS = "your targets"
_FISTA = "FISTA"


@dataclass(frozen=True)
class Comparison:
    """The held-out right-hand sides, and the limit on iterations, with which methods are run."""

    targets: TargetSplit
    max_iterations: int

    def measurements(
        self, tuned: Sequence[Candidate], baselines: Sequence[Candidate]
    ) -> dict[str, Measurement]:
        """Measure every method, and return the measurements in the order of the printed table."""
        first, *other_variants = tuned
        measured = {}
        for candidate in (first, *baselines):
            measured[candidate.name] = self._measure_admm(candidate)
        measured[_FISTA] = self._measure_fista()
        for candidate in other_variants:
            measured[candidate.name] = self._measure_admm(candidate)
        return measured

    def _measure_admm(self, candidate: Candidate) -> Measurement:
        factors = self.targets.held_out.factors
        arguments = candidate.formulation.solver_arguments(candidate.parameters, factors)
        arguments["nu1"] = np.asarray(arguments["nu1"]).tolist()  # a float, or a list of floats
        count = partial(Instance.count_admm, parameters=arguments)
        measured = self._measure(candidate.name, arguments, count)
        return replace(measured, rho=candidate.rho, trial=candidate.trial)

    def _measure_fista(self) -> Measurement:
        rho = _fista_rate(self.targets.held_out.factors)
        return replace(self._measure(_FISTA, {}, Instance.count_fista), rho=rho)

    def _measure(self, name: str, parameters: Point, count: Callable[..., Counts]) -> Measurement:
        """Run one method on the held-out targets, and on the user's own if those are resampled."""
        original = self.targets.original
        runs = 2 if original else 1
        further = {}
        with progress_bar(
            f"Measuring {name}", runs * self.max_iterations, "iterations at most", delay=1
        ) as bar:
            count_on = partial(count, max_iterations=self.max_iterations, progress=bar.update)
            if original:
                further[ON_ORIGINAL_TARGETS] = count_on(original).mean
            counts = count_on(self.targets.held_out)
        costs = [
            iterations if status == "converged" else None
            for iterations, status in zip(counts.iterations.tolist(), counts.statuses, strict=True)
        ]
        return Measurement.of(parameters, costs, further=further)


def _fista_rate(factors: Factorization) -> float | None:
    """Return the proven linear rate of FISTA with its standard parameters, if there is one."""
    if not Formulation.of(Variant.ONE_PENALTY, factors).has_linear_rate:
        return None
    parameters = preset("standard", factors.kappa, "fista")
    return certify(factors.kappa, algorithm="fista", parameters=parameters).rho

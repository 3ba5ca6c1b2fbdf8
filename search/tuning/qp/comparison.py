"""Measure the tuned settings beside OSQP's defaults, in each back end where a user may run them."""

import math
from dataclasses import replace

from search.cluster.pool import Pool
from search.tuning.measurement import TIME, TUNED, Measurement, mean
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.findings import IN_C, IN_PLAIN_OSQP
from search.tuning.qp.optimize.safeguards import safe_defaults
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.optimize.training_set import hardest
from search.tuning.qp.problem import Array
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.compilation import compiler
from search.tuning.qp.runtime.evaluation import Method, Runs
from search.tuning.qp.runtime.stepping import residual_curve
from search.tuning.qp.settings import DEFAULTS, FIXED_DEFAULTS, LIBRARY_DEFAULTS

_MAX_INSTANCES_FOR_ALL = 5000  # in a longer log, the baselines run only on the held-out steps
_CURVES_PER_METHOD = 3  # the slowest instances of the tuned settings, and as many of the defaults
_MAX_CURVE_LENGTH = 1000


class Comparison:
    """The final runs of a tuning. `configs` and `runs` have an entry for each method, by name."""

    def __init__(self, family: QpFamily, best: Candidate, backend: Backend, pool: Pool) -> None:
        self.family = family
        self.options = family.options
        self.backend = backend
        self.evaluator = family.evaluator(pool)
        self.cost_of_failure = math.inf if self.options.cap else self.options.max_iterations

        baselines = self._baselines(sorted(best.runs))
        self.configs = {TUNED: best.config}
        self.configs |= {name: method.config for name, method in baselines.items()}

        measurable = list(range(len(family.instances)))
        if self.options.cap:  # the cost is then an error, which needs a reference
            measurable = [position for position in measurable if family.references[position]]
        for_baselines = measurable
        if len(measurable) > _MAX_INSTANCES_FOR_ALL:
            for_baselines = list(family.split.judged)
        baseline_runs = self.evaluator.run_all(list(baselines.values()), for_baselines)
        self.runs: dict[str, Runs] = {TUNED: self.evaluator.run(best.config, backend, measurable)}
        self.runs |= dict(zip(baselines, baseline_runs, strict=True))

    def _baselines(self, validation_positions: list[int]) -> dict[str, Method]:
        defaults = safe_defaults(self.evaluator, validation_positions)
        baselines = {DEFAULTS: Method(defaults, self.backend)}
        if self.backend is Backend.FLOAT_C:
            baselines[LIBRARY_DEFAULTS] = Method(defaults, Backend.MODULE)
        else:
            fixed = replace(defaults, osqp=defaults.osqp.changed(adaptive_rho=False))
            baselines[FIXED_DEFAULTS] = Method(fixed, Backend.MODULE)
        return baselines

    def measurements(self) -> dict[str, Measurement]:
        """Return each method's costs on the held-out instances."""
        measured = {name: self._measurement(name) for name in self.configs}
        if self.backend is not Backend.MODULE:
            return measured
        columns = self._means_in_other_backends(measured)
        for name, measurement in measured.items():
            further = {column: means[name] for column, means in columns.items()}
            measured[name] = replace(measurement, further={**measurement.further, **further})
        return measured

    def residual_curves(self) -> dict[str, list[Array]]:
        """Return each method's residuals, iteration by iteration, on a few slow instances."""
        slow: list[int] = []
        for name in (TUNED, DEFAULTS):
            counts = {k: float(self.runs[name][k].iterations_run) for k in self.family.split.judged}
            slow += hardest(counts, _CURVES_PER_METHOD, known=slow)
        samples = self.family.samples(slow, self.evaluator.pool)
        floor = self.configs[TUNED].termination.floor
        c_never_adapts = self.backend is Backend.FLOAT_C and self.family.has_fixed_matrices

        curves: dict[str, list[Array]] = {}
        for name, config in self.configs.items():
            settings = config.osqp
            if name == DEFAULTS and c_never_adapts:
                settings = settings.changed(adaptive_rho=False)
            curves[name] = []
            for position, sample in zip(slow, samples, strict=True):
                length = min(self.runs[name][position].iterations_run, _MAX_CURVE_LENGTH)
                curves[name].append(residual_curve(settings, sample, floor, length))
        return curves

    def _measurement(self, name: str) -> Measurement:
        osqp = self.configs[name].osqp
        runs = [self.runs[name][position] for position in self.family.split.judged]
        return Measurement.of(
            parameters={**osqp.settings, "row_scale": osqp.row_scale.tolist()},
            costs=[run.cost(self.options) for run in runs],
            further={TIME: 1e3 * mean([run.seconds for run in runs])},
        )

    def _means_in_other_backends(
        self, measured: dict[str, Measurement]
    ) -> dict[str, dict[str, float]]:
        """Return each method's mean cost in plain OSQP, and in generated C if there is a compiler.

        Only the tuned settings need running again: the defaults stop by OSQP's test everywhere.
        """
        in_module = {name: m.cost("mean", self.cost_of_failure) for name, m in measured.items()}
        columns = {IN_PLAIN_OSQP: {**in_module, TUNED: self._tuned_mean_in(Backend.PLAIN)}}
        if compiler():
            columns[IN_C] = {**in_module, TUNED: self._tuned_mean_in(Backend.DOUBLE_C)}
            if self.family.has_fixed_matrices:  # code that takes no new matrices never adapts ρ
                columns[IN_C][DEFAULTS] = in_module[FIXED_DEFAULTS]
        return columns

    def _tuned_mean_in(self, backend: Backend) -> float:
        positions = self.family.split.judged[:_MAX_INSTANCES_FOR_ALL]
        runs = self.evaluator.run(self.configs[TUNED], backend, positions)
        costs = [run.cost(self.options) for run in runs.values()]
        return mean([self.cost_of_failure if cost is None else cost for cost in costs])

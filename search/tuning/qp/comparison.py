"""Measure tuned settings beside OSQP's defaults at equal error, in each back end that we offer."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from search.cluster.pool import Pool
from search.tuning.acceptance import AcceptanceRule, UnsolvedCount
from search.tuning.measurement import TIME, TUNED, Measurement, mean
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.findings import ERROR_IN_COST, ERROR_IN_X, IN_C, IN_PLAIN_OSQP, PlainOption
from search.tuning.qp.optimize.safeguards import (
    largest_error,
    largest_error_ratio,
    tightened_termination,
)
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.optimize.training_set import hardest
from search.tuning.qp.problem import Array
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.evaluation import Method, Runs
from search.tuning.qp.runtime.stepping import residual_curve
from search.tuning.qp.settings import (
    DEFAULTS,
    FIXED_DEFAULTS,
    FIXED_PLAIN,
    LIBRARY_DEFAULTS,
    PLAIN,
    Kind,
    SolverConfig,
    Termination,
)

_MIN_GAIN = 1.05  # by which the tuned settings must beat the defaults
_MAX_INSTANCES_FOR_ALL = 5000  # in a longer log, the baselines run only on the held-out steps
_CURVES_PER_METHOD = 3  # the slowest instances of the tuned settings, and as many of the defaults
_MAX_CURVE_LENGTH = 1000


@dataclass(frozen=True)
class Outcome:
    """One candidate against the defaults. The mappings have an entry for each method, by name."""

    candidate: Candidate
    methods: Mapping[str, Method]
    runs: Mapping[str, Runs]
    measurements: Mapping[str, Measurement]
    rule: AcceptanceRule

    @property
    def is_accepted(self) -> bool:
        return not self.rule.reason(self.measurements).is_rejection


class Comparison:
    """The final runs of a tuning, on all its instances. The held-out ones give the figures."""

    def __init__(
        self, family: QpFamily, defaults: SolverConfig, backend: Backend, pool: Pool
    ) -> None:
        self.family = family
        self.options = family.options
        self.backend = backend
        self.evaluator = family.evaluator(pool)
        self._cost_of_failure = math.inf if self.options.cap else self.options.max_iterations
        self._known_runs: dict[tuple[str, Backend], Runs] = {}

        self._judged = list(family.split.judged)
        self._all = list(range(len(family.instances)))
        if self.options.cap:  # the cost is then an error, which needs a reference
            self._all = [position for position in self._all if family.references[position]]
        self._for_baselines = (
            self._all if len(self._all) <= _MAX_INSTANCES_FOR_ALL else self._judged
        )
        self._defaults = self._within_max_error(defaults, backend)

    def choose(self, candidates: Sequence[Candidate]) -> Outcome:
        """Return the outcome of the first candidate that beats the defaults.

        If none does, return that of the first one that leaves the fewest instances unsolved.
        """
        outcomes = []
        for candidate in candidates:
            if candidate.config.osqp.adapts and not self._can_adapt(self.backend):
                continue
            outcomes.append(self._compare(candidate))
            if outcomes[-1].is_accepted:
                return outcomes[-1]
        return min(outcomes, key=lambda outcome: self._unsolved(outcome.runs[TUNED]))

    def with_other_backends(self, outcome: Outcome, in_double_c: bool) -> dict[str, Measurement]:
        """Return the outcome's measurements, with each one's mean cost in the other back ends."""
        return {
            name: self._with_further_means(outcome.measurements[name], method.config, in_double_c)
            for name, method in outcome.methods.items()
        }

    def plain_options(
        self, outcome: Outcome, candidates: Sequence[Candidate], in_double_c: bool
    ) -> dict[str, PlainOption]:
        """Return the best settings without a row scale, and the best of them that do not adapt.

        Where the search found none that beat OSQP's defaults, those are returned.
        """
        defaults = outcome.methods[DEFAULTS].config
        others = [other for other in candidates if other.trial is not outcome.candidate.trial]
        ranked = [outcome.candidate, *others]
        plain = [each.config for each in ranked if each.config.kind is Kind.PLAIN]
        fixed = [config for config in plain if not config.osqp.adapts]
        shown = {name: _key(method.config) for name, method in outcome.methods.items()}
        options = {}
        for name, configs, fallback in (
            (PLAIN, plain, defaults),
            (FIXED_PLAIN, fixed, _without_adaptation(defaults)),
        ):
            accurate = (self._within_max_error(config, Backend.PLAIN) for config in configs)
            better = (config for config in accurate if self._beats_in_plain_osqp(config, fallback))
            config = next(better, fallback)
            same_as = next((other for other, key in shown.items() if key == _key(config)), None)
            shown[name] = _key(config)
            measured = self._measurement(config, self._runs(config, Backend.PLAIN, self._judged))
            measured = self._with_further_means(measured, config, in_double_c)
            options[name] = PlainOption(config, measured, same_as)
        return options

    def residual_curves(self, outcome: Outcome) -> dict[str, list[Array]]:
        """Return each method's residuals, iteration by iteration, on a few slow instances."""
        slow: list[int] = []
        for name in (TUNED, DEFAULTS):
            counts = {k: float(outcome.runs[name][k].iterations_run) for k in self._judged}
            slow += hardest(counts, _CURVES_PER_METHOD, known=slow)
        samples = self.family.samples_by_position(slow, self.evaluator.pool)
        floor = outcome.methods[TUNED].config.termination.floor

        curves: dict[str, list[Array]] = {}
        for name, (config, backend) in outcome.methods.items():
            if not self._can_adapt(backend):
                config = _without_adaptation(config)
            curves[name] = []
            for position, sample in samples.items():
                length = min(outcome.runs[name][position].iterations_run, _MAX_CURVE_LENGTH)
                curves[name].append(residual_curve(config.osqp, sample, floor, length))
        return curves

    def _compare(self, candidate: Candidate) -> Outcome:
        candidate = replace(
            candidate, config=self._within_max_error(candidate.config, self.backend)
        )
        outcome = self._outcome(candidate, self._defaults)
        if outcome.is_accepted or self.options.cap or self.options.max_error:
            return outcome
        # The defaults may have won only by stopping much further from the solution.
        tuned_error = largest_error(outcome.runs[TUNED])
        target = ErrorTarget.of(self.options.tolerance, rival_error=tuned_error)
        if largest_error_ratio(outcome.runs[DEFAULTS], target) <= 1:
            return outcome
        return self._outcome(candidate, self._tightened(self._defaults, target, self.backend))

    def _outcome(self, candidate: Candidate, defaults: SolverConfig) -> Outcome:
        methods = {
            TUNED: Method(candidate.config, self.backend),
            DEFAULTS: Method(defaults, self.backend),
        }
        if self.backend is Backend.FLOAT_C:
            methods[LIBRARY_DEFAULTS] = Method(defaults, Backend.MODULE)
        else:
            methods[FIXED_DEFAULTS] = Method(_without_adaptation(defaults), Backend.MODULE)
        runs = {
            name: self._runs(*method, self._all if name == TUNED else self._for_baselines)
            for name, method in methods.items()
        }
        measurements = {name: self._measurement(methods[name].config, runs[name]) for name in runs}
        return Outcome(candidate, methods, runs, measurements, self._rule(runs))

    def _rule(self, runs: Mapping[str, Runs]) -> AcceptanceRule:
        return AcceptanceRule(
            baseline=DEFAULTS,
            baseline_label="OSQP's defaults",
            candidate_label="the tuned settings",
            cost_label="error" if self.options.cap else "count",
            objective=self.options.objective,
            limit=self._cost_of_failure,
            checks_worst_case=True,
            min_gain=_MIN_GAIN,
            unsolved={name: UnsolvedCount(self._unsolved(r), len(r)) for name, r in runs.items()},
            groups=self.family.held_out_stretches,
            is_held_out=bool(self.family.held_out),
        )

    def _within_max_error(self, config: SolverConfig, backend: Backend) -> SolverConfig:
        """Tighten a test that meets the user's largest error only on the training instances."""
        if self.options.max_error is None:
            return config
        target = ErrorTarget.of(self.options.tolerance, self.options.max_error)
        return self._tightened(config, target, backend)

    def _tightened(
        self, config: SolverConfig, target: ErrorTarget, backend: Backend
    ) -> SolverConfig:
        def with_test(termination: Termination) -> SolverConfig:
            if termination == config.termination:
                return config
            return config.with_termination(termination, self.options)

        def rerun(termination: Termination) -> Runs:
            return self._runs(with_test(termination), backend, self._for_baselines)

        termination, _ = tightened_termination(config.termination, rerun, target, self.options)
        return with_test(termination)

    def _runs(self, config: SolverConfig, backend: Backend, positions: Sequence[int]) -> Runs:
        """Return the runs at these positions, and at any others where they are already known."""
        if backend is Backend.PLAIN and config.kind is not Kind.ROW_SCALE:
            backend = Backend.MODULE  # which then only passes the data on to plain OSQP
        key = (_key(config), backend)
        if not self._known_runs.get(key, {}).keys() >= set(positions):
            self._known_runs[key] = self.evaluator.run(config, backend, positions)
        return self._known_runs[key]

    def _unsolved(self, runs: Runs) -> int:
        return sum(run.cost(self.options) is None for run in runs.values())

    def _can_adapt(self, backend: Backend) -> bool:
        return self.family.generated_code_adapts or not backend.is_compiled

    def _beats_in_plain_osqp(self, config: SolverConfig, rival: SolverConfig) -> bool:
        runs = self._runs(config, Backend.PLAIN, self._for_baselines)
        rival_runs = self._runs(rival, Backend.PLAIN, self._for_baselines)
        if self._unsolved(runs) != self._unsolved(rival_runs):
            return self._unsolved(runs) < self._unsolved(rival_runs)
        cost = self._measurement(config, runs).cost("mean", self._cost_of_failure)
        return cost < self._measurement(rival, rival_runs).cost("mean", self._cost_of_failure)

    def _measurement(self, config: SolverConfig, runs: Runs) -> Measurement:
        judged = [runs[position] for position in self._judged]
        distances = [run.distance for run in judged if run.distance is not None]
        errors = [run.error for run in judged if run.error is not None]
        if self.family.has_unique_solutions:
            error = {ERROR_IN_X: max(distances, default=None)}
        else:
            error = {ERROR_IN_COST: max(errors, default=None)}
        return Measurement.of(
            parameters={**config.osqp.settings, "row_scale": config.osqp.row_scale.tolist()},
            costs=[run.cost(self.options) for run in judged],
            further={**error, TIME: 1e3 * mean([run.seconds for run in judged])},
        )

    def _with_further_means(
        self, measured: Measurement, config: SolverConfig, in_double_c: bool
    ) -> Measurement:
        runs = {IN_PLAIN_OSQP: self._runs(config, Backend.PLAIN, self._judged)}
        if in_double_c:
            runs[IN_C] = self._runs_in_double_c(config)
        means = {
            column: self._measurement(config, each).cost("mean", self._cost_of_failure)
            for column, each in runs.items()
        }
        return replace(measured, further={**measured.further, **means})

    def _runs_in_double_c(self, config: SolverConfig) -> Runs:
        if config.is_tuned:
            return self._runs(config, Backend.DOUBLE_C, self._judged)
        # The defaults take the same steps in C, except that it may be unable to adapt.
        if not self._can_adapt(Backend.DOUBLE_C):
            config = _without_adaptation(config)
        return self._runs(config, Backend.MODULE, self._judged)


def _without_adaptation(config: SolverConfig) -> SolverConfig:
    return replace(config, osqp=config.osqp.changed(adaptive_rho=False))


def _key(config: SolverConfig) -> str:
    return json.dumps(config.to_dict(), default=np.ndarray.tolist)

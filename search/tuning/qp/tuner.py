"""Run a QP tuning: prepare the instances, search for settings, and compare them with OSQP's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from certifier import InputError
from certifier.support.text import counted
from search.cluster.in_process import InProcessPool
from search.cluster.pool import Pool
from search.tuning.driver import CommonOptions, Job, Tuner
from search.tuning.measurement import TUNED, Measurement
from search.tuning.qp.certificate import prove
from search.tuning.qp.comparison import Comparison, Outcome
from search.tuning.qp.coverage import Coverage
from search.tuning.qp.dataset import MAX_SMALL_FAMILY, QpFamily, prepare_family
from search.tuning.qp.findings import PlainOption
from search.tuning.qp.hashes import hash_instances
from search.tuning.qp.io.formats.models.series import ModelNames
from search.tuning.qp.io.generator import InstanceGenerator
from search.tuning.qp.optimize.safeguards import largest_error, safe_defaults
from search.tuning.qp.optimize.search import Search
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.optimize.training_set import TrainingSet
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.accuracy import ErrorTarget
from search.tuning.qp.reference.batch import add_references, evenly_spaced
from search.tuning.qp.report.legend import LEGEND
from search.tuning.qp.result import QpTuning
from search.tuning.qp.runtime.backends import Backend
from search.tuning.qp.runtime.compiler import CompilerError, NoCompilerError, find_compiler
from search.tuning.qp.settings import OsqpSettings, Termination
from search.workspace.progress import say

_DEFAULT_TRIALS = 610
_DEFAULT_TRIALS_OF_A_LOG = 680
_SHARED_INSTANCES = 600  # a generous count of those that the workers will share


class QpTuner(Tuner[list[Candidate], QpTuning]):
    """Tunes OSQP on a list of instances, or on those that a generator draws.

    Without `trials`, their number follows from the instances, and slow instances get fewer.
    """

    legend = LEGEND

    def __init__(
        self,
        given: Sequence[Qp] | InstanceGenerator,
        *,
        options: CommonOptions,
        qp_options: QpOptions,
        skip_infeasible: bool,
        trials: int | None,
        names: ModelNames | None = None,
    ) -> None:
        self.names = names
        self.given = given
        self.options = options
        self.qp_options = qp_options
        self.skip_infeasible = skip_infeasible
        self.limits_time = trials is None
        self.backend = Backend.MODULE  # in which the methods are compared
        self._reports_double_c = False
        self._try_compiler()
        if isinstance(given, InstanceGenerator):
            first = given.first
            count = given.count
            data = f"{count} draws of {given.payload.hashes['function']}"
        else:
            # This comes before the folder is claimed, so that bad input leaves none behind.
            self.family = self._prepare(given, InProcessPool())
            first = given[0]
            count = len(given)
            data = hash_instances(given)
        is_log = count > MAX_SMALL_FAMILY
        self.default_trials = _DEFAULT_TRIALS_OF_A_LOG if is_log else _DEFAULT_TRIALS
        if trials is None:
            options.trials = self.default_trials
        rows, variables = first.A.shape
        self.title = f"tune QP {rows} × {variables}"
        self.config = {"problem": QpTuning.problem, "data": data, **qp_options.config}
        self.shared_bytes = _SHARED_INSTANCES * sum(array.nbytes for array in first.arrays.values())

    def _try_compiler(self) -> None:
        """Decide what is measured in C, before any work that a broken compiler could waste."""
        is_single = self.qp_options.is_single
        try:
            find_compiler()
        except CompilerError as fault:
            if not is_single:
                self.notes = [_without_c(fault)]
            elif not isinstance(fault, NoCompilerError):  # of which the verdict warns
                raise InputError(
                    f"single precision is measured in C, but {fault}; "
                    "set CC to one that works, or tune in double"
                ) from None
        else:
            self.backend = Backend.FLOAT_C if is_single else Backend.MODULE
            self._reports_double_c = not is_single

    def search(self, job: Job) -> list[Candidate]:
        pool = job.session.pool
        if isinstance(self.given, InstanceGenerator):
            say(f"Drawing {self.given.count:,} instances")
            self.family = self._prepare(self.given.instances(pool), pool)
        instances = self.family.instances
        add_references(instances, self.family.references, evenly_spaced(len(instances)), pool)
        training, start = self._training_set(pool)
        search = Search(training, start, self.backend, job, self.limits_time)
        return search.run(self.options.trials)

    def _training_set(self, pool: Pool) -> tuple[TrainingSet, Termination]:
        """Run the defaults, whose errors and counts set the search's target and its first test."""
        options = self.qp_options
        family = self.family
        positions = [position for position in family.tuned_on if family.references[position]]
        evaluator = family.evaluator(pool)
        self.defaults, runs = safe_defaults(evaluator, positions, self.backend)
        target = ErrorTarget.of(options.tolerance, options.max_error, largest_error(runs))
        tolerance = options.tolerance
        if options.max_error:
            tolerance = self.defaults.termination.tolerance
            target = target.after_defaults_needed(tolerance)
            family = replace(family, default_runs=family.default_runs | runs)
        training = TrainingSet(family, self.options.seed, pool, target)
        return training, Termination.for_family(tolerance, family.scales)

    def assess(self, best: list[Candidate], job: Job) -> QpTuning:
        family = self.family
        options = self.qp_options
        backend = self.backend
        say(f"Measuring in {backend}")
        comparison = Comparison(family, self.defaults, backend, job.session.pool)
        outcome = comparison.choose(best)
        winner = outcome.candidate
        measurements, plain_options = self._in_other_backends(comparison, outcome, best)
        proof = prove(family, winner.config, options.tolerance)
        rho = proof.convergence.rho if proof.convergence else None
        measurements[TUNED] = replace(measurements[TUNED], rho=rho, trial=winner.trial)
        configs = {name: method.config for name, method in outcome.methods.items()}
        positions = range(len(family.instances))
        return QpTuning(
            family=family,
            options=options,
            best=winner,
            candidates={name: config.osqp for name, config in configs.items()},
            runs={name: [runs.get(k) for k in positions] for name, runs in outcome.runs.items()},
            proof=proof,
            out=job.out,
            configs=configs,
            backend=backend,
            coverage=Coverage.of(family),
            curves=comparison.residual_curves(outcome),
            plain_options=plain_options,
            names=self.names,
            description=_description(family),
            scope=f"{options.cost_in_words} from {options.start} starts in {backend}, "
            f"{family.split}",
            split=family.split,
            measurements=measurements,
            rule=outcome.rule,
            certificates=proof.certificates,
        )

    def derived_parameters(self, measured: Measurement) -> dict[str, float]:
        row_scale = np.array(measured.parameters["row_scale"])
        if measured.parameters.get("rho_is_vec", True):  # OSQP's own rule, and no row scale
            return {}
        penalties = OsqpSettings(measured.parameters, row_scale).row_penalties()
        return {"least_penalty": float(penalties.min()), "largest_penalty": float(penalties.max())}

    def _in_other_backends(
        self, comparison: Comparison, outcome: Outcome, best: list[Candidate]
    ) -> tuple[dict[str, Measurement], dict[str, PlainOption]]:
        """Measure the methods and the plain settings further: in double C all of them, or none."""

        def measure(in_double_c: bool) -> tuple[dict[str, Measurement], dict[str, PlainOption]]:
            measurements = comparison.with_other_backends(outcome, in_double_c)
            return measurements, comparison.plain_options(outcome, best, in_double_c)

        try:
            return measure(self._reports_double_c)
        except CompilerError as fault:
            say(_without_c(fault))
            return measure(in_double_c=False)

    def _prepare(self, instances: Sequence[Qp], pool: Pool) -> QpFamily:
        return prepare_family(
            instances,
            self.qp_options,
            seed=self.options.seed,
            skip_infeasible=self.skip_infeasible,
            pool=pool,
        )


def _without_c(fault: CompilerError) -> str:
    return f"note: generated C is not measured, as {fault}"


def _description(family: QpFamily) -> str:
    rows, variables = family.instances[0].A.shape
    instances = counted(len(family.instances), "instance")
    size = f"{instances} with {variables:,} variables and {rows:,} rows"
    return size if family.has_fixed_matrices else f"{size}, and matrices that vary"

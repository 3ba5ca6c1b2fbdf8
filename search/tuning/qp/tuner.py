"""The steps of tuning OSQP, and its measurement beside the defaults wherever both would run."""

import math
from collections.abc import Sequence
from dataclasses import replace

from certifier.support.text import counted
from search.cluster.in_process import InProcessPool
from search.tuning.driver import Job, Options, Tuner
from search.tuning.measurement import TUNED, AcceptanceRule, Measurement, mean
from search.tuning.qp.certificate import prove
from search.tuning.qp.dataset import FEW, add_references, data_mark, evenly, gather
from search.tuning.qp.io.generator import InstanceGenerator
from search.tuning.qp.optimize.safeguards import place_of, safe_defaults
from search.tuning.qp.optimize.search import Search
from search.tuning.qp.optimize.selection import Candidate
from search.tuning.qp.optimize.training_set import hardest
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Array, Qp
from search.tuning.qp.report.coverage import Evidence
from search.tuning.qp.result import FIXED, IN_C, IN_PLAIN, LIBRARY, UNSOLVED, QpTuning
from search.tuning.qp.runtime.backends import DOUBLE_C, FLOAT_C, MODULE, PLAIN, compiler
from search.tuning.qp.runtime.evaluation import Evaluator, Runs, measured
from search.tuning.qp.runtime.stepping import residual_curve
from search.tuning.qp.settings import DEFAULTS, SolverConfig
from search.workspace.progress import say

_TRIALS, _TRIALS_OF_A_LOG = 500, 560
_WHOLE = 5000  # steps, up to which every method runs them all
_CURVES, _LONGEST_CURVE = 6, 1000
_LEAST_GAIN = 1.05


class QpTuner(Tuner[Candidate, QpTuning]):
    """Without `trials`, their number follows from the instances."""

    def __init__(
        self,
        options: Options,
        given: Sequence[Qp] | InstanceGenerator,
        goal: QpOptions,
        skip_infeasible: bool,
        trials: int | None,
    ) -> None:
        self.given, self.goal, self.skip_infeasible = given, goal, skip_infeasible
        if isinstance(given, InstanceGenerator):
            first, count = given.first, given.count
            data = f"{count} draws of {given.parcel.hashes['function']}"
        else:  # before the folder is claimed, so that bad input leaves none
            self.family = gather(given, goal, options.seed, skip_infeasible, InProcessPool())
            first, count, data = given[0], len(given), data_mark(given)
        self.options, self.saves_work = options, trials is None
        if trials is None:
            options.trials = _TRIALS_OF_A_LOG if count > FEW else _TRIALS
        self.title = f"tune QP {first.A.shape[0]} × {first.A.shape[1]}"
        self.config = {"problem": QpTuning.problem, "data": data, **goal.config}
        self.shared_bytes = 600 * sum(array.nbytes for array in first.arrays.values())

    def search(self, job: Job) -> Candidate:
        pool, seed = job.session.pool, self.options.seed
        if isinstance(self.given, InstanceGenerator):
            say(f"Drawing {self.given.count:,} instances")
            self.family = gather(
                self.given.instances(pool), self.goal, seed, self.skip_infeasible, pool
            )
        add_references(
            self.family.instances, self.family.solved, evenly(len(self.family.instances)), pool
        )
        return Search(self.family, job, seed, self.saves_work).run(self.options.trials)

    def assess(self, best: Candidate, job: Job) -> QpTuning:
        family, goal, split = self.family, self.goal, self.family.split
        bench, place = family.bench(job.session.pool), place_of(goal)
        say(f"Measuring in {place}")
        defaults = safe_defaults(bench, MODULE, sorted(best.runs))
        fixed = replace(defaults, setting=defaults.setting.changed(adaptive_rho=False))
        third = (LIBRARY, defaults) if place == FLOAT_C else (FIXED, fixed)
        deliveries = {TUNED: best.delivery, DEFAULTS: defaults, third[0]: third[1]}
        everything = [k for k, each in enumerate(family.solved) if each or not goal.cap]
        positions = everything if len(everything) <= _WHOLE else split.judged
        others = bench.run_all([(defaults, place), (third[1], MODULE)], positions)
        runs = dict(
            zip(deliveries, [bench.run(best.delivery, place, everything), *others], strict=True)
        )
        measurements = {
            name: measured(delivery, [runs[name][k] for k in split.judged], goal)
            for name, delivery in deliveries.items()
        }
        if place == MODULE:
            measurements = self._with_other_places(measurements, best.delivery, bench)
        proof = prove(family, best.delivery.setting, goal.tolerance)
        measurements[TUNED] = replace(
            measurements[TUNED], rho=proof.convergence.rho, trial=best.trial
        )
        limit = math.inf if goal.cap else goal.max_iterations
        contest = AcceptanceRule(
            DEFAULTS, "OSQP's defaults", goal.objective, limit, ours="the tuned settings"
        )
        contest = replace(contest, cost="error" if goal.cap else "count")
        rows, variables = family.instances[0].A.shape
        matrices = "" if family.is_shared else ", and matrices that vary"
        return QpTuning(
            family=family,
            goal=goal,
            found=best,
            candidates={name: delivery.setting for name, delivery in deliveries.items()},
            measured={
                name: [*map(each.get, range(len(family.instances)))] for name, each in runs.items()
            },
            proof=proof,
            out=job.out,
            deliveries=deliveries,
            place=place,
            evidence=Evidence.of(family),
            curves=self._curves(deliveries, runs, job),
            description=f"{counted(len(family.instances), 'instance')} with {variables:,} "
            f"variables and {rows:,} rows{matrices}",
            scope=f"{goal.cost_in_words} from {goal.start} starts in {place}, {split}",
            split=split,
            measurements=measurements,
            contest=replace(
                contest, guards_worst=True, least_gain=_LEAST_GAIN, veto=_veto(runs, goal)
            ),
            certificates=proof.certificates,
        )

    def _with_other_places(
        self, measurements: dict[str, Measurement], tuned: SolverConfig, bench: Evaluator
    ) -> dict[str, Measurement]:
        """With each method's mean cost in generated code, and in plain OSQP from the JSON."""
        goal, judged = self.goal, self.family.split.judged[:_WHOLE]
        limit = math.inf if goal.cap else goal.max_iterations

        def cost_in(place: str) -> float:
            costs = (run.cost(goal) for run in bench.run(tuned, place, judged).values())
            return mean([limit if cost is None else cost for cost in costs])

        own = {name: each.cost("mean", limit) for name, each in measurements.items()}
        columns = {IN_PLAIN: {**own, TUNED: cost_in(PLAIN)}}
        if compiler():  # generated code that takes no new matrices never adapts
            adapting = own[FIXED] if self.family.is_shared else own[DEFAULTS]
            columns[IN_C] = {**own, TUNED: cost_in(DOUBLE_C), DEFAULTS: adapting}
        return {
            name: replace(each, further={**each.further, **{c: columns[c][name] for c in columns}})
            for name, each in measurements.items()
        }

    def _curves(
        self, deliveries: dict[str, SolverConfig], runs: dict[str, Runs], job: Job
    ) -> dict[str, list[Array]]:
        """The residuals on the slowest instances of the tuned settings and of the defaults."""
        slow: list[int] = []
        for name in (TUNED, DEFAULTS):
            steps = {k: float(runs[name][k].steps) for k in self.family.split.judged}
            slow += hardest(steps, _CURVES // 2, slow)
        pairs = [*zip(slow, self.family.samples(slow, job.session.pool), strict=True)]
        floor, curves = deliveries[TUNED].stop.floor, {}
        for name, delivery in deliveries.items():
            setting = delivery.setting
            if name == DEFAULTS and LIBRARY in deliveries and self.family.is_shared:
                setting = setting.changed(adaptive_rho=False)
            lengths = (min(runs[name][k].steps, _LONGEST_CURVE) for k, _ in pairs)
            curves[name] = [
                residual_curve(setting, sample, floor, n)
                for (_, sample), n in zip(pairs, lengths, strict=True)
            ]
        return curves


def _veto(runs: dict[str, Runs], goal: QpOptions) -> str | None:
    """A count that was cut off says nothing of a gain, wherever it occurred."""
    failed = {
        name: sum(run.cost(goal) is None for run in each.values()) for name, each in runs.items()
    }
    if not failed[TUNED]:
        return None
    ours = f"the tuned settings leave {failed[TUNED]:,} of {len(runs[TUNED]):,} instances unsolved"
    if not failed[DEFAULTS]:
        return ours
    theirs = f"the defaults {failed[DEFAULTS]:,} of {len(runs[DEFAULTS]):,}"
    return f"{UNSOLVED}, as {ours}, and {theirs}"

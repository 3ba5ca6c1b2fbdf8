"""Search for the fastest provably convergent ADMM parameters on LASSO data."""

import math
from collections.abc import Sequence

from certifier import WorkError
from lasso_bench import Instance
from search.tuning.driver import Job
from search.tuning.lasso.candidates import Candidate, improve_by_splitting, penalised_cost
from search.tuning.lasso.formulation import Formulation, Variant
from search.tuning.lasso.pareto import best_trial
from search.tuning.lasso.stages import STUDY_NAMES, ExploreStage, RefineStage, search_space
from search.tuning.stage import TrialRecord

_MIN_EXPLORING_TRIALS = 8
_EXPLORING_ITERATIONS = 1_000  # about the count beyond which an exploring trial is extrapolated
_SPARE_ITERATIONS = 10  # added to a trial's limit, which matters where counts are tiny


class Search:
    """The studies of one LASSO tuning, run on the right-hand sides of `instance`."""

    def __init__(
        self, instance: Instance, job: Job, *, seed: int, max_rho: float | None, max_iterations: int
    ) -> None:
        self.instance = instance
        self.shared_instance = job.session.pool.share(instance)
        self.job = job
        self.seed = seed
        self.max_rho = max_rho
        self.max_iterations = max_iterations

    def run(self, formulations: Sequence[Formulation], trials: int) -> list[Candidate]:
        """Return the best proven parameters of each formulation; they share the trials evenly.

        A candidate of the split variant is added at the end, if it improves on the best of them.
        """
        candidates = []
        for index, formulation in enumerate(formulations):
            even_share = math.ceil((trials - index) / len(formulations))
            trials_left = max(0, trials - len(self.job.history))
            best = self._search(formulation, min(even_share, trials_left))
            candidate = Candidate.from_trial(formulation, best) if best else None
            if candidate:
                candidates.append(candidate)
        if not candidates:
            raise WorkError("no trial was certified to converge; try more --trials, or --l2")
        split = improve_by_splitting(min(candidates, key=penalised_cost), self.instance)
        if split:
            candidates.append(split)
        return candidates

    def _search(self, formulation: Formulation, trials: int) -> TrialRecord | None:
        """Explore with a third of the trials, refine with the rest, and return the best trial."""
        exploring_trials = min(trials, max(_MIN_EXPLORING_TRIALS, trials // 3))
        explored = self._explore(formulation, exploring_trials)
        best = best_trial(explored, formulation.variant)
        if best is None:
            return None
        refined = self._refine(formulation, best, max(0, trials - len(explored)))
        return best_trial(explored + refined, formulation.variant)

    def _explore(self, formulation: Formulation, trials: int) -> list[TrialRecord]:
        stage = ExploreStage(
            name=STUDY_NAMES[formulation.variant].explore,
            label=_progress_label("Exploring", formulation.variant),
            trials=trials,
            seed=self.seed,
            ranges=search_space(formulation),
            starts=formulation.starting_points(),  # so that no safe preset beats the answer
            instance=self.shared_instance,
            formulation=formulation,
            max_rho=self.max_rho,
            # A trial that is much slower than the safest start need not be run to its end.
            max_iterations=2 * self._iterations_of_safest(formulation) + _SPARE_ITERATIONS,
        )
        return self.job.run(stage)

    def _refine(
        self, formulation: Formulation, best: TrialRecord, trials: int
    ) -> list[TrialRecord]:
        space = search_space(formulation, self.max_rho)
        centre = {
            name: min(max(best.point[name], interval.low), interval.high)
            for name, interval in space.items()
        }
        stage = RefineStage(
            name=STUDY_NAMES[formulation.variant].refine,
            label=_progress_label("Refining", formulation.variant),
            trials=trials,
            seed=self.seed,
            ranges=space,
            centre=centre,
            instance=self.shared_instance,
            formulation=formulation,
            max_rho=self.max_rho,
            max_iterations=int(min(self.max_iterations, 3 * (best.cost or 0) + _SPARE_ITERATIONS)),
        )
        return self.job.run(stage)

    def _iterations_of_safest(self, formulation: Formulation) -> int:
        """Return the largest count of iterations with the best-rate preset, up to a limit."""
        limit = self.max_iterations if self.max_rho else _EXPLORING_ITERATIONS
        safest = formulation.safest_parameters()
        arguments = formulation.solver_arguments(safest, self.instance.factors)
        counts = self.instance.count_admm(arguments, max_iterations=limit // 2)
        return int(counts.iterations.max())


def _progress_label(activity: str, variant: Variant) -> str:
    return f"{activity} per coordinate" if variant is Variant.PER_COORDINATE else activity

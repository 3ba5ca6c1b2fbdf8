"""The search: studies on a few samples, each around the best of the final so far."""

import math
from typing import Any

import numpy as np

from certifier import WorkError
from search.tuning.driver import Job
from search.tuning.qp.dataset import QpFamily
from search.tuning.qp.optimize import stages
from search.tuning.qp.optimize.selection import Candidate, Selector
from search.tuning.qp.optimize.training_set import FEWEST_SAMPLES, TrainingSet
from search.tuning.stage import Point, TrialRecord, ranked

_WORK = 8.0  # modelled seconds for each study but a scan, unless the trials are given
_AFFORDABLE = 120  # trials: a study scores on fewer samples rather than run fewer than these
_GROUP_REACH, _NARROWING = 0.7, 0.35


class Search:
    """With `saves_work`, slow problems get fewer trials. No held-out instance is looked at."""

    def __init__(self, family: QpFamily, job: Job, seed: int, saves_work: bool) -> None:
        self.job, self.seed, self.saves_work = job, seed, saves_work
        self.sampler = TrainingSet(family, seed, job.session.pool)
        self.final, self.goal, self.is_log = (
            Selector(self.sampler),
            self.sampler.goal,
            self.sampler.is_log,
        )

    def run(self, trials: int) -> Candidate:
        entrants = self._scan("log scan" if self.is_log else "scan", trials)
        if self.is_log and (left := trials - len(self.job.history)) > 0:
            entrants += self._scan("log easy scan", left, is_for_easy_steps=True)
        if not entrants:
            raise WorkError("every trial of the scan failed")
        best = self.final.admit(entrants, self.goal.max_iterations)
        narrow = {name: _NARROWING * width for name, width in stages.REACH.items()}
        narrow |= dict.fromkeys(self.final.penalties.group_names, _GROUP_REACH)
        plan = [("structure", stages.REACH, 60), ("groups", narrow, 20)]
        if self.is_log:  # each study begins by finding the hard steps anew
            plan = [plan[0], ("structure again", stages.REACH, 20), plan[1]]
        left = trials - len(self.job.history)
        for done, (kind, reach, least) in enumerate(plan):
            if (share := math.ceil(left / (len(plan) - done))) > 0:
                best = self._refine(best, kind, reach, share, least)
            left -= share
        return best

    def _scan(self, name: str, trials: int, is_for_easy_steps: bool = False) -> list[TrialRecord]:
        scan = stages.Scan(
            name=name,
            label="Scanning the level",
            trials=min(stages.SCAN_TRIALS, trials),
            first_batch=min(stages.SCAN_TRIALS, trials),
            limit=min(stages.SCAN_LIMIT, self.goal.max_iterations),
            size=len(self.sampler.samples.solved) if self.is_log else 16,
            ranges=stages.SCAN_RANGES,
            is_for_easy_steps=is_for_easy_steps,
            **self._common(),
        )
        return self._finalists_of(scan)

    def _refine(
        self, best: Candidate, kind: str, reach: Point, trials: int, least: int
    ) -> Candidate:
        if self.is_log:
            best = self.final.find_hard_steps(best, self._limit(best, 2))
        samples = self.sampler.samples
        each = samples.seconds_per_iteration * best.counts.mean()
        centre = {name: best.point.get(name, 0.0) for name in reach}
        stage = stages.Refinement(
            name=f"{kind} from {best.trial.study.rpartition(' from ')[2]}.{best.trial.number}",
            label=f"Tuning the {kind}",
            trials=trials,
            batch=10,
            limit=self._limit(best, 1),
            size=int(np.clip(_WORK / _AFFORDABLE / each, FEWEST_SAMPLES, len(samples.solved))),
            ranges=stages.box(centre, reach),
            centre=centre,
            starts=[centre],
            work=_WORK if self.saves_work else math.inf,
            least_trials=least,
            **self._common(),
        )
        return self.final.admit(self._finalists_of(stage), self._limit(best, 2))

    def _finalists_of(self, stage: stages.QpStage) -> list[TrialRecord]:
        return ranked(self.job.run(stage))[: 2 if self.is_log else 3]

    def _limit(self, best: Candidate, factor: float) -> int:
        return stages.limit_for(factor * self.final.worst_count(best), self.goal)

    def _common(self) -> dict[str, Any]:
        pool = self.job.session.pool
        return {
            "penalties": pool.share(self.final.penalties),
            "samples": pool.share(self.sampler.samples),
            "score": self.sampler.score,
            "goal": self.goal,
            "stop": self.final.stop,
            "sizes": self.final.sizes,
            "minds_errors": self.is_log,
            "seed": self.seed,
        }

"""Choose formulas for the parameters whose rate can be proven, and assemble them into a `Law`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from certifier import get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.support.text import printable
from search.laws.assumptions import find_premises, iteration_of
from search.laws.evidence import (
    IN_RANGE,
    CheckedPoint,
    Kind,
    RunnerUp,
    TableRow,
    Theorem,
    worst_regret,
)
from search.laws.finding.selection import Candidate, Selector
from search.laws.fit_domain import FitDomain
from search.laws.law import Law
from search.laws.names import theorem_paths
from search.laws.proving.theorem import ProofFailure, ProofTask, ProvenTheorem, prove_theorem
from search.laws.tasks import MapTasks, Progress
from search.space import regret

_MAX_PROOF_ATTEMPTS = 3  # candidates for each family


@dataclass
class Draft:
    """A tuning law (formulas for the parameters) while its formulas are being chosen and proven."""

    domain: FitDomain
    selector: Selector
    table: list[TableRow]
    chosen: Candidate | None = None
    attempts: list[Candidate] = field(default_factory=list)  # given to the prover, in order
    theorem: Theorem | None = None
    unproven: str = ""  # why there is no theorem

    @property
    def name(self) -> str:
        return self.domain.family.name

    def next_candidate(self) -> Candidate | None:
        """Return the best formulas for which no proof was attempted yet, or None.

        Formulas whose regret is more than the target allows are returned only if they
        cost no more than the lookup table, which could be used in their place.
        """
        candidate = self.selector.choose(excluded=self.attempts)
        if not candidate:
            return None
        limit = max(self.domain.settings.regret_target, *(row.regret for row in self.table))
        worst = worst_regret(candidate.checks, IN_RANGE, self.domain.target_from) or 0
        return candidate if worst <= limit else None

    def to_law(self, engine: str, engine_reason: str) -> Law:
        domain = self.domain
        algorithm = get_algorithm(domain.family.algorithm)
        checks = self.chosen.checks if self.chosen else ()
        runners_up = self.selector.runners_up(self.chosen)
        law = Law(
            family=self.name,
            algorithm=algorithm.name,
            iteration=iteration_of(algorithm),
            m_powers=domain.m_powers,
            swept=domain.swept_ranges,
            kappa_range=domain.kappa_range,
            engine=engine,
            engine_reason=engine_reason,
            regret_target=float(domain.settings.regret_target),
            target_from=domain.target_from,
            formulas=self.chosen.formulas if self.chosen else {},
            rate_estimate=self.theorem.rate if self.theorem else None,
            rate_estimate_error=self._rate_error(checks),
            checks=checks,
            runners_up=tuple(map(self._runner_up, runners_up)),
            points=tuple(domain.points),
            table=tuple(self.table),
            theorem=self.theorem,
            unproven=self.unproven,
        )
        if algorithm.name in BUILT_IN:
            return law
        premises = find_premises(algorithm, domain.samples, law.formulas, law.ranges)
        return replace(law, own_premises=premises)

    def _rate_error(self, checks: Sequence[CheckedPoint]) -> float | None:
        """Return how far the proven formula for the rate is from the rates ρ certified at single κ.

        The result is the largest distance, as a share of 1 − ρ.
        """
        if not self.theorem:
            return None
        errors = []
        for check in checks:
            if check.kappa >= self.domain.target_from and check.rho and check.rho < 1:
                errors.append(abs(regret(self.theorem.rate(check.kappa), check.rho)))
        return max(errors, default=None)

    def _runner_up(self, candidate: Candidate) -> RunnerUp:
        def finite_regret(*kinds: Kind) -> float | None:
            worst = worst_regret(candidate.checks, kinds, self.domain.target_from)
            return None if worst == math.inf else worst

        return RunnerUp(
            formulas=candidate.formulas,
            nodes=candidate.nodes,
            regret=finite_regret(*IN_RANGE),
            beyond_regret=finite_regret("beyond"),
        )


def choose_and_prove(
    drafts: Sequence[Draft], map_tasks: MapTasks, progress: Progress
) -> dict[str, str]:
    """Choose the formulas of each unfinished tuning law, and prove their rate for a range of κ.

    If a proof fails, the next best formulas are tried. If all fail, the first choice is kept
    without such a proof. The drafts are changed in place. Return the certificates' texts by path.
    """
    paths = theorem_paths([draft.name for draft in drafts])
    pending = []
    for draft in drafts:
        draft.chosen = draft.next_candidate()
        if not draft.chosen:
            draft.unproven = "it has no formulas"
        elif draft.domain.swept:
            draft.unproven = "a proof on a whole range is for a law in kappa alone"
        else:
            draft.attempts.append(draft.chosen)
            pending.append(draft)

    certificates = {}
    while pending:
        names = ", ".join(printable(draft.name) for draft in pending)
        progress(f"Proving the formulas for every kappa: {names}")
        tasks = [
            ProofTask(draft.domain, draft.attempts[-1].formulas, paths[draft.name])
            for draft in pending
        ]
        retries = []
        for draft, outcome in zip(pending, map_tasks(prove_theorem, tasks), strict=True):
            if isinstance(outcome, ProvenTheorem):
                draft.chosen = draft.attempts[-1]
                draft.theorem = outcome.theorem
                draft.unproven = ""
                certificates[outcome.theorem.certificate] = outcome.certificate_text
            elif _prepare_retry(draft, outcome):
                retries.append(draft)
        pending = retries
    return certificates


def _prepare_retry(draft: Draft, failure: ProofFailure) -> bool:
    """Record a failed proof, and queue the next formulas to prove. Return whether there are any."""
    if not draft.unproven:  # the first failure is that of the formulas which are kept
        draft.unproven = f"the proof on the whole range failed ({failure.reason})"
    if len(draft.attempts) >= _MAX_PROOF_ATTEMPTS:
        return False
    candidate = draft.next_candidate()
    if not candidate:
        return False
    draft.attempts.append(candidate)
    return True

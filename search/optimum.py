"""One problem's best parameters, in this process: the default sampler's core, with no logging."""

from collections.abc import Mapping, Sequence

import numpy as np

from certifier.floats import Floats
from search.rates.objective import Candidate, CertifierSettings, Outcome, evaluate
from search.rates.floor import find_floor
from search.studies.cutting_plane import Polisher
from search.space import BestPoint, Problem

_MAX_STEPS = 60


def find_optimum(problem: Problem, starts: Sequence[Mapping[str, float]] = ()) -> BestPoint:
    """Certify the lower bound's minimiser and `starts`, then polish the best of them."""
    floor, settings = find_floor(problem), CertifierSettings()
    polisher = Polisher(problem, settings.tol)
    tried: list[tuple[dict[str, float], Outcome]] = []

    def attempt(position: Floats, was_step: bool) -> None:
        parameters = problem.parameters_at(position.tolist())
        to_beat = polisher.best.rate if polisher.best else None
        outcome = evaluate(Candidate(problem, parameters, to_beat))
        polisher.tell(position, outcome, was_step)
        tried.append((parameters, outcome))

    for start in (floor.position, *map(problem.position_of, starts)):
        attempt(np.array(start), was_step=False)
    for _ in range(_MAX_STEPS):
        if polisher.reached(floor.rate) or (position := polisher.step()) is None:
            break
        attempt(position, was_step=True)
    parameters, best = min(tried, key=lambda pair: pair[1].rho or np.inf)
    return BestPoint(problem, parameters, best.rho, best.lower_bound or 0.0, len(tried))

"""Invented trials with the shape of a real sweep's, for filling stores."""

import math
import random

from tracking import Study, Tracker, Trial

ALPHAS = {"a-admm": 1.0, "or-a-admm": 1.45, "free": 2.0}


def studies(points, families=tuple(ALPHAS)):
    kappas = [1000 ** (index / max(points - 1, 1)) for index in range(points)]
    return [Study(f"{family}/{kappa!r}", family, kappa) for family in families for kappa in kappas]


STUDIES = studies(2, ["a-admm", "free"])


def trial(study, number):
    """Return an invented trial, which is always the same for the same study and number."""
    rng = random.Random(f"{study.key} {number}")
    miss = rng.gauss(0, 2) * 0.96**number
    nu2 = rng.random() * 0.5
    alpha = ALPHAS.get(study.family, 1.0)
    rho = 1 - alpha / (1 + study.kappa**0.5) * (0.99 - abs(miss) / 3 - (nu2 - 0.2) ** 2)
    if number % 50 == 7:
        status = "failed"
    elif number % 3 == 2:
        status = "pruned"
    elif rho > 1:
        status = "diverges"
    else:
        status = "converges"
    metrics = {
        "rho": rho if status in ("converges", "diverges") else None,
        "lower_bound": math.inf if status == "failed" else rho - 1e-4,
        "seconds": rng.random() / 20,
        "sdp_solves": rng.randrange(1, 9),
    }
    parameters = {"nu1": math.exp(miss) / study.kappa**0.5, "nu2": nu2, "alpha": alpha}
    return Trial(number, parameters, metrics, status, 1_790_000_000 + number)


def best(study, count):
    trials = [trial(study, number) for number in range(count)]
    winner = min(trials, key=lambda each: each.metrics["rho"] or math.inf)
    metrics = {name: winner.metrics[name] for name in ("rho", "lower_bound")}
    return winner.parameters, {**metrics, "trials": count}


def hand_over(tracker, chosen, count, finish=True):
    """Log `count` trials for each study, a few at a time and interleaved, as a search does."""
    for start in range(0, count, 6):
        for study in chosen:
            numbers = range(start, min(start + 6, count))
            tracker.log_trials(study, [trial(study, number) for number in numbers])
    if finish:
        for study in chosen:
            tracker.finish_study(study, *best(study, count))


def log(folder, count, chosen=STUDIES, sweep="s", settings=None, files=(), **options):
    """Log a whole sweep, which must go without a fault."""
    notices = []
    with Tracker(
        folder, sweep, "name", settings or {}, notify=notices.append, **options
    ) as tracker:
        hand_over(tracker, chosen, count)
        if files:
            tracker.log_results(files, f"{count} trials")
    assert [notice for notice in notices if not notice.startswith("Waiting")] == []
    assert tracker.backlog() == 0

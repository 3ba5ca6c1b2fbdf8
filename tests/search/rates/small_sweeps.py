"""Configurations of small sweeps, and what to compare of their trials."""

from search.settings.config import load_config


def config(source="default", families=(), **search):
    return load_config(source, families=families, search=search)


def history(studies):
    return [[(r.parameters, r.outcome.status, r.outcome.rho) for r in s.records] for s in studies]


def small(sampler, trials=18, seed=0, **more):
    settings = {"kappa_range": [6, 60], "points": 2, "trials": trials, "seed": seed}
    return config(families=["or-a-admm"], sampler=sampler, **settings, **more)

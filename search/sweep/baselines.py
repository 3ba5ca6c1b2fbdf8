"""Prove the rates of known parameter choices, such as plain ADMM, to compare a sweep with."""

from collections.abc import Callable, Sequence
from functools import partial

from certifier import get_algorithm, preset
from search.rates.objective import certify_at
from search.report.findings import Baseline
from search.report.names import ADMM, PLAIN_ADMM, relaxed_admm_name
from search.settings.certifier import CertifierSettings
from search.settings.config import Config
from search.space import Fixed, Problem

_MAX_EXTRA_ALPHAS = 3  # the figures have room for so many further baselines
_ANY_KAPPA = 4.0  # at which to read a preset's α


def baseline_tasks(config: Config) -> list[Callable[[], list[Baseline]]]:
    """Return a picklable task for each algorithm and κ, which proves its known tunings' rates."""
    family_by_algorithm = {
        get_algorithm(family.algorithm).name: family for family in config.families
    }
    alphas = _extra_alphas(config)
    return [
        partial(_certify_baselines, Problem(family, kappa), config.certifier, alphas)
        for family in family_by_algorithm.values()
        for kappa in config.search.kappas
    ]


def _extra_alphas(config: Config) -> list[float]:
    """Return the relaxations α at which the sweep holds ADMM, and that no known tuning has."""
    fixed = set()
    for family in config.families:
        if get_algorithm(family.algorithm).base_name != ADMM:
            continue
        rule = family.parameters["alpha"]
        if isinstance(rule, Fixed) and not rule.kappa_power:
            fixed.add(rule.value)
    presets = get_algorithm(ADMM).presets.values()
    of_presets = {parameters_at(_ANY_KAPPA)["alpha"] for parameters_at in presets}
    return sorted(fixed - of_presets)[:_MAX_EXTRA_ALPHAS]


def _certify_baselines(
    problem: Problem, settings: CertifierSettings, alphas: Sequence[float]
) -> list[Baseline]:
    """Prove the rates of the known tunings at the problem's κ, and of ADMM relaxed by `alphas`."""
    algorithm = get_algorithm(problem.family.algorithm)
    tunings = {name: preset(name, problem.kappa, algorithm) for name in algorithm.presets}
    if algorithm.base_name == ADMM:
        for alpha in alphas:
            tunings[relaxed_admm_name(alpha)] = tunings[PLAIN_ADMM] | {"alpha": alpha}
    baselines = []
    for name, parameters in tunings.items():
        result = certify_at(problem, parameters, settings)
        baselines.append(
            Baseline(
                algorithm=algorithm.name,
                preset=name,
                kappa=problem.kappa,
                rho=result.rho,
                lower_bound=result.lower_bound,
                parameters=parameters,
            )
        )
    return baselines

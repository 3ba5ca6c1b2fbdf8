"""Name the algorithms, the presets and the benchmarked methods that appear in a sweep's results.

A preset is a known choice of an algorithm's parameters, such as plain ADMM.
"""

from collections.abc import Mapping

from certifier.algorithms import BUILT_IN
from certifier.support.text import printable

# The certifier's names for accelerated ADMM on the standard class, and for two of its presets.
ADMM = "a-admm"
PLAIN_ADMM = "admm"
PEACEMAN_RACHFORD = "peaceman-rachford"

_PRESET_LABELS = {
    "fista": "FISTA",
    PLAIN_ADMM: "plain ADMM",
    "or-admm": "over-relaxed ADMM",
    PEACEMAN_RACHFORD: "Peaceman–Rachford",
    "balanced": "balanced relaxation",
    "nesterov": "Nesterov's tuning",
    "triple-momentum": "triple-momentum tuning",
}


def is_admm(algorithm: str) -> bool:
    """Return whether a name is that of accelerated ADMM, with or without a suffix like "@split"."""
    return algorithm in BUILT_IN and BUILT_IN[algorithm].base_name == ADMM


def preset_label(algorithm: str, preset: str) -> str:
    """Return the text that figures and tables show for a known tuning (preset) of an algorithm."""
    if is_admm(algorithm):
        return _PRESET_LABELS.get(preset, preset)
    return f"preset {printable(preset)}"


def relaxed_admm_name(alpha: float) -> str:
    """Return the name, in tables and in lasso.csv, of ADMM with relaxation α and no momentum."""
    return f"relaxed ADMM, α = {alpha:g}"


def law_method_name(family: str, swept: Mapping[str, float]) -> str:
    """Return the name in lasso.csv of the formulas that were fitted for the search space `family`.

    `swept` has the values of the parameters that the formulas take as inputs.
    """
    settings = [f"{name} = {value:g}" for name, value in swept.items()]
    return ", ".join([f"law {family}", *settings])

"""Look up the worst-case behaviour of benchmarked parameters: a proven rate, or divergence."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import certifier
from certifier import Algorithm, InputError
from certifier.finding.divergence import DIVERGES, last_safe
from certifier.support.limits import MAX_KAPPA

_KAPPA_GRID_POINTS = 33  # on which a preset's divergence is first looked for


@dataclass(frozen=True)
class UnitTuning:
    """An algorithm's parameters at the condition number κ, scaled to strong convexity m = 1."""

    algorithm: Algorithm | str
    kappa: float
    values: Mapping[str, float]
    preset: str | None = None  # the ADMM preset that gave the values, if any

    def certified_rate(self) -> float | None:
        """Return the proven worst-case rate of these parameters, or None if there is none."""
        try:
            result = certifier.certify(self.kappa, algorithm=self.algorithm, parameters=self.values)
        except InputError:  # the iteration runs outside the certifier's domain too
            return None
        return result.rho

    def diverges_from(self) -> float | None:
        """Return about the least condition number at which the method diverges on some problem.

        A preset (built-in formulas for the parameters) is tested over the whole range of condition
        numbers, and other parameters only at `self.kappa`. Return None if no divergence is found.
        """
        if self.preset is None:
            return self.kappa if self._diverges(self.kappa, self.values) else None
        preset = certifier.get_algorithm(self.algorithm).presets[self.preset]
        kappas = np.geomspace(1, MAX_KAPPA, _KAPPA_GRID_POINTS)
        return last_safe(lambda kappa: self._diverges(kappa, preset(kappa)), kappas)

    def _diverges(self, kappa: float, values: Mapping[str, float]) -> bool:
        try:
            return certifier.lower_bound(kappa, values, self.algorithm) > DIVERGES
        except InputError:
            return False

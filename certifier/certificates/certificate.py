"""The certificate of a rate: a proof that can be saved as JSON, and checked without a solver."""

import itertools
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from certifier.algorithms import BUILT_IN
from certifier.classes import Slopes, slopes_json
from certifier.kernel.bounds import Bound, Budget
from certifier.kernel.exact import Proof
from certifier.kernel.inequalities import RateTest
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import LureSystem, Number
from certifier.kernel.ozf import zames_falb
from certifier.support.files import write_atomically
from certifier.support.limits import MAX_FIXED_POINTS, MAX_PROOF_BITS
from certifier.support.text import rounded_up, short_repr
from certifier.witness import Witness

FORMAT = 2
PLAIN_FORMAT = 1  # the part of FORMAT that a plain rate in the standard class needs
TESTS: dict[str, Callable[[int], RateTest]] = {"ozf": zames_falb, "lifted": lifted}


@dataclass(frozen=True)
class Certificate:
    """A claimed rate `rho` and its proof. `save` writes it to a file, and `verify` checks it.

    Attributes
    ----------
    algorithm : str
        The name of the algorithm.
    kappa : float
        The condition number L/m, unless `slopes` has f.
    parameters : dict
        The algorithm's parameters, by name.
    method : str
        The test that the proof passes: "lifted" (a Lyapunov function) or "ozf" (Zames–Falb).
    order : int
        How many past iterations that test looks at.
    proof : Proof or Bound
        The numbers that the exact check needs.
    witness : Witness or None
        The worst quadratic problem that was found, which bounds the rate from below.
    stated_system : LureSystem or None
        The matrices that the proof is about. Only a user's own algorithm has them here.
    slopes : dict
        The pair (m, L) of each function for which one was given, in place of that from `kappa`.
    budget : Budget or None
        If `certify` got `eps`, the iterations that cut the error by that factor, and their proof.
    """

    algorithm: str
    kappa: float
    parameters: Mapping[str, float]
    method: str
    order: int
    proof: Proof | Bound
    witness: Witness | None
    stated_system: LureSystem | None = None
    slopes: Slopes = field(default_factory=dict)
    budget: Budget | None = None

    @property
    def rho(self) -> float:
        return self.proof.rho

    @property
    def test(self) -> RateTest:
        return TESTS[self.method](self.order)

    @property
    def guarantee(self) -> str | None:
        if self.rho < 1:
            return "linear"
        if self.rho == 1 and isinstance(self.proof, Bound):
            return "sublinear"
        return None

    @property
    def iterations(self) -> int | None:
        return self.budget.iterations if self.budget else None

    def system(self, proof: Proof | Bound | None = None) -> LureSystem:
        """Return the Lur'e system that `proof` is about. The default is the proof of the rate.

        A built-in algorithm's matrices never come from a file. A `Bound` (a proof that states its
        constant) holds from any start, so it uses the states in which the iteration is written, as
        the Zames–Falb test does. The lifted test may use fewer.
        """
        if self.stated_system:
            return self.stated_system
        states = "ozf" if isinstance(proof or self.proof, Bound) else self.method
        algorithm = BUILT_IN[self.algorithm].on_slopes(self.slopes)
        return algorithm.exact_system(self.kappa, self.parameters, states)

    def to_json(self) -> str:
        proof = self.proof
        budget = self.budget
        has_other_class = bool(self.slopes) or "@" in self.algorithm
        is_plain = isinstance(proof, Proof) and not budget and not has_other_class
        fields: dict[str, Any] = {
            "format": PLAIN_FORMAT if is_plain else FORMAT,
            "algorithm": self.algorithm,
            "kappa": None if "f" in self.slopes else self.kappa,
        }
        if self.slopes:
            fields["slopes"] = slopes_json(self.slopes)
        fields |= {
            "parameters": dict(self.parameters),
            "rho": self.rho,
            "method": self.method,
            "order": self.order,
        }
        if isinstance(proof, Bound):
            fields |= _bound_json(proof)
        else:
            fields |= {"P": proof.P, "multipliers": proof.unknowns}
        if budget:
            claim = {"eps": budget.eps, "iterations": budget.iterations}
            fields["budget"] = claim | _bound_json(budget.bound)
        if self.witness:
            fields |= {"lower_bound": self.witness.rate, "witness": witness_json(self.witness)}
        if self.stated_system:
            fields["system"] = _system_json(self.stated_system)
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the certificate as JSON, which `verify` and `admm-tune verify` read.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced.
        """
        write_atomically(Path(path), self.to_json())

    def __repr__(self) -> str:
        return short_repr(
            self,
            eps=self.budget.eps if self.budget else None,
            iterations=self.iterations,
            rho=rounded_up(self.rho, 6),
            algorithm=repr(self.algorithm),
            kappa=None if "f" in self.slopes else self.kappa,
            slopes=self.slopes or None,
            parameters=self.parameters,
        )


def can_be_saved(bound: Bound) -> bool:
    """Return whether a proof is within the size limits that keep any file quick to check."""
    if len(bound.still) > MAX_FIXED_POINTS:
        return False
    common_denominator = 1
    for number in itertools.chain(bound.unknowns, *bound.still):
        numerator, denominator = number.as_integer_ratio()
        common_denominator = math.lcm(common_denominator, denominator)
        if max(common_denominator, abs(numerator)) >> MAX_PROOF_BITS:
            return False
    return True


def _bound_json(bound: Bound) -> dict[str, Any]:
    def exact(number: Number) -> float | str:
        return number if isinstance(number, float) else str(number)

    fields = {
        "rho": bound.rho,
        "order": bound.order,
        "constant": bound.constant,
        "unknowns": [*map(exact, bound.unknowns)],
    }
    if bound.still:
        fields["fixed_points"] = [[*map(exact, point)] for point in bound.still]
    return fields


def witness_json(witness: Witness) -> dict[str, Any]:
    """Return a worst-case quadratic problem for JSON, with "inf" for an infinite curvature."""
    return {
        name: {
            "curvatures": ["inf" if c == math.inf else c for c in quadratic.curvatures],
            "angle": quadratic.angle,
        }
        for name, quadratic in witness.functions.items()
    }


def _system_json(system: LureSystem) -> dict[str, Any]:
    return {
        **{name: [[*map(str, row)] for row in getattr(system, name)] for name in "ABCD"},
        "slopes": [[name, str(m), str(L)] for name, (m, L) in system.slopes.items()],
        "states": system.state_names,
    }

"""The certificate of a tuning law: parameters and a rate as formulas in κ, with their proof.

The range of κ is split into intervals, called cells, and each has a proof of its own.
"""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.kernel.law.check import Cell, LawSystem
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.lure import LureSystem, Number
from certifier.support.errors import InputError, unknown_name
from certifier.support.files import write_atomically
from certifier.support.limits import checked_eps, checked_kappa, finite_number
from certifier.support.text import short_repr

FORMAT = 1
MAX_CELLS = 80
MAX_CELL_ORDER = 3
MAX_CELL_DEGREE = 4
MAX_FORMULAS = 16
MAX_SYSTEM_LENGTH = 5000  # characters, of all its entries together


@dataclass(frozen=True)
class LawCertificate:
    """A proof of the rate of a tuning law (formulas in κ for the parameters), on a range of κ.

    It claims error_k ≤ C · ρ(κ)^(k − delay) · error_0, for m = 1 and every L = κ in the range.

    Attributes
    ----------
    algorithm : str
        The name of the algorithm.
    formulas : dict
        Each parameter's formula in kappa, as text.
    rate : str
        The formula of the proven rate ρ(κ).
    kappa_range : (float, float)
        The lowest and the highest κ for which the claim is made.
    cells : list of Cell
        The parts of that range, each with its own proof and its own constant C.
    stated_system : LureSystem or None
        The iteration, with a formula for each entry. Only a user's own algorithm has it here.
    stated_checksum : str or None
        The checksum that the file gave, if this was read from one.
    """

    algorithm: str
    formulas: Mapping[str, str]
    rate: str
    kappa_range: tuple[float, float]
    cells: Sequence[Cell] = field(repr=False)
    stated_system: LureSystem | None = field(default=None, repr=False)
    stated_checksum: str | None = field(default=None, repr=False, compare=False)

    @property
    def delay(self) -> int:
        """The first iteration from which the bound on the error holds."""
        return max(cell.order for cell in self.cells)

    @property
    def error_name(self) -> str:
        """The states whose distance from the fixed point is the error, such as "(z, u)"."""
        return wording.error_states(LawSystem(self.system, self.formulas).system)

    @property
    def start(self) -> str:
        """The starting points that the proof covers, such as "any start with x_prev = x"."""
        return wording.start(self.algorithm, LawSystem(self.system, self.formulas).system)

    def constant(self, up_to: float | None = None) -> float:
        """Return the error bound's constant factor C, valid for all proven κ or up to `up_to`."""
        last = self.cell_at(self.kappa_range[1] if up_to is None else up_to)
        return max(cell.constant for cell in self.cells if cell.high <= last.high)

    def cell_at(self, kappa: float) -> Cell:
        """Return the proof for the interval with this κ. Raise InputError if none has it."""
        low, high = self.kappa_range
        if not low <= finite_number("kappa", kappa) <= high:
            raise InputError(f"kappa = {kappa!r} is outside the proven range, {low!r} to {high!r}")
        return next(cell for cell in self.cells if kappa <= cell.high)

    def parameters_at(self, kappa: float) -> dict[str, float]:
        """Return the parameter formulas' values at this κ for m = 1, each as the nearest float."""
        value = Formulas(sqrt_kappa(kappa))
        return {name: float(value(text)) for name, text in self.formulas.items()}

    def rho_at(self, kappa: float) -> float:
        """Return the proven rate at this κ, rounded up."""
        self.cell_at(kappa)  # refuses a κ outside the range
        return math.nextafter(float(Formulas(sqrt_kappa(kappa))(self.rate)), 1)

    def iterations(self, kappa: float, eps: float) -> int:
        """Return a count of iterations that is proven to cut the error by the factor eps."""
        cell = self.cell_at(kappa)
        eps = checked_eps(eps)
        count = (math.log(cell.constant) - math.log(eps)) / -math.log(self.rho_at(kappa))
        return cell.order + max(math.ceil(count * (1 + 1e-12) + 1e-9), 0)  # room for log's rounding

    def system(self, root: Number, /, **values: Number) -> LureSystem:
        """Return the Lur'e system that the proof is about, at √κ = root and these parameters.

        A built-in algorithm's matrices never come from a file.
        """
        stated = self.stated_system
        if stated is None:
            algorithm = BUILT_IN[self.algorithm]
            build = algorithm.ozf_system or algorithm.system
            return build(root**2, **values)
        value = Formulas(root, values)
        matrices = stated.A, stated.B, stated.C, stated.D
        A, B, C, D = ([[*map(value, row)] for row in matrix] for matrix in matrices)
        slopes = {
            name: (value(m), math.inf if L == "inf" else value(L))
            for name, (m, L) in stated.slopes.items()
        }
        return LureSystem(A, B, C, D, slopes, stated.states)

    @property
    def checksum(self) -> str:
        """A hash of the certificate's fields, which shows an edit that leaves the proof valid.

        The proof does not depend on it.
        """
        return hashlib.sha256(json.dumps(self._fields(), sort_keys=True).encode()).hexdigest()

    def to_json(self) -> str:
        fields = self._fields()
        cells = ",\n".join(f"    {json.dumps(cell)}" for cell in fields.pop("cells"))
        fields["checksum"] = self.checksum
        lines = (f"  {json.dumps(key)}: {json.dumps(value)},\n" for key, value in fields.items())
        return f'{{\n{"".join(lines)}  "cells": [\n{cells}\n  ]\n}}\n'

    def save(self, path: str | PathLike[str]) -> None:
        write_atomically(Path(path), self.to_json())

    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "format": FORMAT,
            "algorithm": self.algorithm,
            "kappa_range": self.kappa_range,
            "formulas": dict(self.formulas),
            "rate": self.rate,
            "cells": [*map(asdict, self.cells)],
        }
        stated = self.stated_system
        if stated:
            fields["system"] = {name: getattr(stated, name) for name in "ABCD"} | {
                "slopes": [[name, m, L] for name, (m, L) in stated.slopes.items()],
                "states": stated.state_names,
            }
        return fields

    def __repr__(self) -> str:
        return short_repr(
            self,
            rate=repr(self.rate),
            kappa_range=repr(self.kappa_range),
            algorithm=repr(self.algorithm),
            formulas=repr(dict(self.formulas)),
        )


def sqrt_kappa(kappa: float) -> Fraction:
    """Return √κ as a fraction, rounded down to 100 binary places."""
    return Fraction(math.isqrt(int(Fraction(checked_kappa(kappa)) * 4**100)), 2**100)


def checked_range(kappa_range: Any) -> tuple[float, float]:
    """Return a range of κ as (low, high). Raise InputError unless it is two valid κ in order."""
    if not isinstance(kappa_range, list | tuple) or len(kappa_range) != 2:
        raise InputError(f"kappa_range must be two numbers, not {kappa_range!r:.40}")
    low, high = map(checked_kappa, kappa_range)
    if low > high:
        raise InputError(f"the range of kappa from {low:g} to {high:g} is reversed")
    return low, high


def checked_formulas(formulas: Any, names: Sequence[str]) -> dict[str, str]:
    """Return the text of a formula for each of the names, in their order.

    Raise InputError if a formula is missing, or is for an unknown parameter.
    """
    unknown = formulas.keys() - set(names)
    if unknown:
        raise unknown_name("parameter", str(unknown.pop())[:40], names)
    for name in names:
        if not isinstance(formulas.get(name), str):
            raise InputError(f"{name} needs a formula, as text")
    return {name: formulas[name] for name in names}


def require_format(fields: Mapping[str, Any], known: int, kind: str) -> None:
    """Raise InputError unless a file's `format` number is `known`.

    `kind` says what such files hold, such as "laws", for the message.
    """
    if finite_number("format", fields["format"]) != known:
        raise InputError(
            f"its format is {fields['format']!r:.20}, and this version reads {kind} of format "
            f"{known}; upgrade admm-tune"
        )

"""A law's certificate: formulas in κ, a rate ρ(κ), and their proof on each cell of a range."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.certificates import wording
from certifier.kernel.law.check import Cell, LawSystem
from certifier.kernel.law.formulas import Formulas
from certifier.kernel.lure import LureSystem, Number
from certifier.support.errors import InputError, unknown_name
from certifier.support.files import write_atomically
from certifier.support.limits import checked_eps, checked_kappa, finite_number, whole_number
from certifier.support.text import short_repr

FORMAT = 1
MAX_CELLS = 80
MAX_CELL_ORDER = 3
MAX_CELL_DEGREE = 4
MAX_FORMULAS = 16
MAX_SYSTEM_LENGTH = 5000  # characters, of all its entries together


@dataclass(frozen=True)
class LawCertificate:
    """The claim error_k ≤ C · ρ(κ)^(k − delay) · error_0, for m = 1 and every L = κ in the range.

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
        """The first iteration that the bound speaks of."""
        return max(cell.order for cell in self.cells)

    @property
    def error_name(self) -> str:
        """The states whose distance from the fixed point is the error, such as "(z, u)"."""
        return wording.error_states(LawSystem(self.system, self.formulas).system)

    @property
    def start(self) -> str:
        """The starts that are covered, such as "any start with x_prev = x"."""
        return wording.start(self.algorithm, LawSystem(self.system, self.formulas).system)

    def constant(self, up_to: float | None = None) -> float:
        """One C for the whole range, or for its part up to a κ."""
        last = self.cell_at(self.kappa_range[1] if up_to is None else up_to)
        return max(cell.constant for cell in self.cells if cell.high <= last.high)

    def cell_at(self, kappa: float) -> Cell:
        low, high = self.kappa_range
        if not low <= finite_number("kappa", kappa) <= high:
            raise InputError(f"kappa = {kappa!r} is outside the proven range, {low!r} to {high!r}")
        return next(cell for cell in self.cells if kappa <= cell.high)

    def parameters_at(self, kappa: float) -> dict[str, float]:
        """The floats nearest to the formulas' values, for m = 1."""
        value = Formulas(root_of(kappa))
        return {name: float(value(text)) for name, text in self.formulas.items()}

    def rho_at(self, kappa: float) -> float:
        """The proven rate, rounded up."""
        self.cell_at(kappa)
        return math.nextafter(float(Formulas(root_of(kappa))(self.rate)), 1)

    def iterations(self, kappa: float, eps: float) -> int:
        """A proven count of iterations that cuts the error by the factor eps."""
        cell, eps = self.cell_at(kappa), checked_eps(eps)
        count = (math.log(cell.constant) - math.log(eps)) / -math.log(self.rho_at(kappa))
        return cell.order + max(math.ceil(count * (1 + 1e-12) + 1e-9), 0)  # room for log's rounding

    def system(self, root: Number, /, **values: Number) -> LureSystem:
        """What the proof is about, at √κ = root. Built-in matrices never come from a file."""
        if (stated := self.stated_system) is None:
            algorithm = BUILT_IN[self.algorithm]
            return (algorithm.ozf_system or algorithm.system)(root**2, **values)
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
        """It proves nothing, but shows an edit that happens to leave the proof valid."""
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
        if stated := self.stated_system:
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


def root_of(kappa: float) -> Fraction:
    """√κ, to far more digits than a float has."""
    return Fraction(math.isqrt(int(Fraction(checked_kappa(kappa)) * 4**100)), 2**100)


def checked_range(kappa_range: Any) -> tuple[float, float]:
    if not isinstance(kappa_range, list | tuple) or len(kappa_range) != 2:
        raise InputError(f"kappa_range must be two numbers, not {kappa_range!r:.40}")
    low, high = map(checked_kappa, kappa_range)
    if low > high:
        raise InputError(f"the range of kappa from {low:g} to {high:g} is reversed")
    return low, high


def checked_formulas(formulas: Any, names: Sequence[str]) -> dict[str, str]:
    """One formula's text for each of the names, in their order."""
    if unknown := formulas.keys() - set(names):
        raise unknown_name("parameter", str(unknown.pop())[:40], names)
    for name in names:
        if not isinstance(formulas.get(name), str):
            raise InputError(f"{name} needs a formula, as text")
    return {name: formulas[name] for name in names}


def require_format(fields: Mapping[str, Any], known: int, kind: str) -> None:
    if finite_number("format", fields["format"]) != known:
        raise InputError(
            f"its format is {fields['format']!r:.20}, and this version reads {kind} of format "
            f"{known}; upgrade admm-tune"
        )


def parse_law(fields: Mapping[str, Any]) -> LawCertificate:
    """A certificate from its JSON fields, without judging its proof."""
    require_format(fields, FORMAT, "laws")
    name, stated = fields["algorithm"], None
    if name in BUILT_IN:
        names = [parameter.name for parameter in BUILT_IN[name].parameters]
    elif "system" in fields:
        names, stated = list(fields["formulas"]), _parse_system(fields["system"])
        plain = all(name.isidentifier() and name != "kappa" for name in names)
        if not (name.isprintable() and plain and len(names) <= MAX_FORMULAS):
            raise InputError(
                f"it needs a one-line name, and at most {MAX_FORMULAS} plain parameters"
            )
    else:
        raise unknown_name("algorithm", str(name)[:40], ALGORITHM_NAMES)
    if not 1 <= len(fields["cells"]) <= MAX_CELLS:
        raise InputError(f"it has {len(fields['cells'])} cells; the limits are 1 and {MAX_CELLS}")
    if not (isinstance(fields["rate"], str) and isinstance(fields["checksum"], str)):
        raise InputError("the rate and the checksum must be text")
    return LawCertificate(
        name,
        checked_formulas(fields["formulas"], names),
        fields["rate"],
        checked_range(fields["kappa_range"]),
        [*map(_parse_cell, fields["cells"])],
        stated,
        fields["checksum"],
    )


def _parse_cell(fields: Mapping[str, Any]) -> Cell:
    low, high = checked_range([fields["low"], fields["high"]])
    order = whole_number("a cell's order", fields["order"], 0, MAX_CELL_ORDER)
    constant = finite_number("a cell's constant", fields["constant"])
    if not 1 <= len(fields["unknowns"]) <= MAX_CELL_DEGREE + 1:
        raise InputError(f"a cell's polynomials must have a degree from 0 to {MAX_CELL_DEGREE}")
    unknowns = [[finite_number("each unknown", x) for x in row] for row in fields["unknowns"]]
    if constant <= 0:
        raise InputError("a cell's constant must be positive")
    if not all(1e-40 < abs(x) < 1e40 for row in ([constant], *unknowns) for x in row if x):
        raise InputError("a cell's numbers must be 0, or between 1e-40 and 1e40 in size")
    return Cell(low, high, order, constant, unknowns)


def _parse_system(fields: Mapping[str, Any]) -> LureSystem:
    A, B, C, D = ([[*row] for row in fields[name]] for name in "ABCD")
    slopes = {name: (m, L) for name, m, L in fields["slopes"]}
    entries = [entry for row in (*A, *B, *C, *D, *slopes.values()) for entry in row]
    if not all(isinstance(entry, str) for entry in entries):
        raise InputError("each entry of the system must be a formula, as text")
    if sum(map(len, entries)) > MAX_SYSTEM_LENGTH:
        raise InputError(f"the system's formulas have more than {MAX_SYSTEM_LENGTH} characters")
    return LureSystem(A, B, C, D, slopes, [*fields["states"]])

"""Certificates: proofs that can be saved, and checked anywhere without a solver."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.classes import Slopes, checked_slopes, slopes_json
from certifier.errors import InputError, unknown_name
from certifier.files import read_text, write_atomically
from certifier.finding.witness import Quadratic, Witness
from certifier.kernel.exact import Proof
from certifier.kernel.inequalities import RateTest
from certifier.kernel.lifted import lifted
from certifier.kernel.lure import LureSystem, Matrix, Number
from certifier.kernel.ozf import zames_falb
from certifier.kernel.soundness import checked_system
from certifier.limits import MAX_CERTIFICATE_BYTES, checked_kappa, checked_order, finite_number

FORMAT = 2  # a rate in the standard class needs nothing of it, and is written as format 1
TESTS: dict[str, Callable[[int], RateTest]] = {"ozf": zames_falb, "lifted": lifted}
Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Certificate:
    """A claimed rate and its proof. `stated_system` is set for a user's own algorithm only."""

    algorithm: str
    kappa: float
    parameters: Mapping[str, float]
    method: str
    order: int
    proof: Proof
    witness: Witness | None
    stated_system: LureSystem | None = None
    slopes: Slopes = field(default_factory=dict)  # those that were given in place of κ's

    @property
    def rho(self) -> float:
        return self.proof.rho

    @property
    def test(self) -> RateTest:
        return TESTS[self.method](self.order)

    def system(self) -> LureSystem:
        """What the proof is about. A built-in algorithm's matrices never come from a file."""
        if self.stated_system:
            return self.stated_system
        algorithm = BUILT_IN[self.algorithm].on_slopes(self.slopes)
        return algorithm.exact_system(self.kappa, self.parameters, self.method)

    def to_json(self) -> str:
        fields: dict[str, Any] = {
            "format": FORMAT if self.slopes or "@" in self.algorithm else 1,
            "algorithm": self.algorithm,
            "kappa": self.kappa,
            "parameters": dict(self.parameters),
            "rho": self.rho,
            "method": self.method,
            "order": self.order,
            "P": self.proof.P,
            "multipliers": self.proof.unknowns,
        }
        if self.slopes:
            fields["slopes"] = slopes_json(self.slopes)
        if self.witness:
            fields |= {"lower_bound": self.witness.rate, "witness": witness_json(self.witness)}
        if self.stated_system:
            fields["system"] = _system_json(self.stated_system)
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | PathLike[str]) -> None:
        write_atomically(Path(path), self.to_json())


def witness_json(witness: Witness) -> dict[str, Any]:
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


def load_certificate(path: str | PathLike[str]) -> Certificate:
    """Read a certificate, without judging its proof."""
    return read_fields(path, _parse)


def read_fields(path: str | PathLike[str], parse: Callable[[Any], Parsed]) -> Parsed:
    """Parse a certificate's JSON. Whatever is wrong with it becomes a one-line InputError."""
    text = read_text(Path(path), MAX_CERTIFICATE_BYTES)
    try:
        return parse(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        reason = f"not complete JSON (line {error.lineno}: {error.msg})"
    except KeyError as error:
        reason = f"the field {error} is missing"
    except InputError as error:
        reason = str(error)
    except (TypeError, ValueError, AttributeError, RecursionError, ZeroDivisionError):
        reason = "a field has the wrong form"
    raise InputError(f"{path} is not a readable certificate: {reason}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader of the file and this parser must not see different claims."""
    if len(fields := dict(pairs)) < len(pairs):
        raise InputError("a field is given twice")
    return fields


def _parse(fields: Any) -> Certificate:
    if not isinstance(fields, dict):
        raise InputError("it is not a JSON object")
    if finite_number("format", fields["format"]) not in (1, FORMAT):
        raise InputError(
            f"its format is {fields['format']!r:.20}, and this version reads 1 and {FORMAT}; "
            "upgrade admm-tune"
        )
    name, method = fields["algorithm"], fields["method"]
    if method not in TESTS:
        raise unknown_name("method", str(method)[:40], TESTS)
    stated = None
    if name in BUILT_IN:
        parameters = BUILT_IN[name].checked(fields["parameters"])
    elif "system" in fields:
        parameters = {key: finite_number(key, value) for key, value in fields["parameters"].items()}
        stated = _parse_system(fields["system"])
        if not name.isprintable():
            raise InputError("the algorithm's name is not one line of text")
    else:
        raise unknown_name("algorithm", str(name)[:40], ALGORITHM_NAMES)
    P, unknowns = (
        [[finite_number(f"each entry of {key}", entry) for entry in row] for row in fields[key]]
        for key in ("P", "multipliers")
    )
    proof = Proof(finite_number("rho", fields["rho"]), P, unknowns)
    kappa, order = checked_kappa(fields["kappa"]), checked_order(fields["order"])
    witness = _parse_witness(fields) if "witness" in fields else None
    given = fields.get("slopes", {}).items()
    slopes = checked_slopes({key: (m, math.inf if L == "inf" else L) for key, (m, L) in given})
    return Certificate(name, kappa, parameters, method, order, proof, witness, stated, slopes)


def _parse_witness(fields: Mapping[str, Any]) -> Witness:
    functions = {
        name: Quadratic(
            tuple(
                math.inf if c == "inf" else finite_number("a curvature", c)
                for c in entry["curvatures"]
            ),
            finite_number("an angle", entry["angle"]),
        )
        for name, entry in fields["witness"].items()
    }
    return Witness(finite_number("lower_bound", fields["lower_bound"]), functions)


def _parse_system(fields: Mapping[str, Any]) -> LureSystem:
    def matrix(name: str) -> Matrix:
        return [[_rational(entry) for entry in row] for row in fields[name]]

    slopes = {name: (_rational(m), _rational(L)) for name, m, L in fields["slopes"]}
    A, B, C, D = map(matrix, "ABCD")
    return checked_system(LureSystem(A, B, C, D, slopes, fields["states"]))


def _rational(text: str) -> Number:
    if text == "inf":
        return math.inf
    # Fraction would also take "1e999999999", and never finish.
    if not re.fullmatch(r"-?\d{1,700}(/\d{1,700})?", text):
        raise InputError(f"{text!r:.30} in the system is not a fraction of up to 700 digits")
    return Fraction(text)

"""Parse a certificate's file. It may come from anyone, so each field is checked and limited."""

import json
import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.certificates.certificate import (
    FORMAT,
    PLAIN_FORMAT,
    TESTS,
    Certificate,
    can_be_saved,
)
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.reading import parse_law
from certifier.certificates.optimality import OptimalityCertificate, parse_optimality
from certifier.classes import Slopes, checked_slopes, scale_of
from certifier.kernel.bounds import Bound, Budget
from certifier.kernel.exact import Proof
from certifier.kernel.lure import LureSystem, Matrix, Number
from certifier.kernel.soundness import checked_system
from certifier.support.errors import InputError, unknown_name
from certifier.support.files import read_text
from certifier.support.limits import (
    MAX_BOUND_ORDER,
    MAX_CERTIFICATE_BYTES,
    checked_eps,
    checked_kappa,
    checked_order,
    finite_number,
    whole_number,
)
from certifier.support.text import printable
from certifier.witness import Quadratic, Witness

AnyCertificate = Certificate | LawCertificate | OptimalityCertificate
Parsed = TypeVar("Parsed")
_MAX_ITERATIONS = 10**30


def load_certificate(path: str | PathLike[str]) -> AnyCertificate:
    """Read a certificate, without judging its proof. `verify` does that.

    Parameters
    ----------
    path : str or path
        The JSON file of a certificate: of a rate, of a tuning law (formulas in κ for the
        parameters), or of a rate that no tuning beats.
    """
    return read_fields(path, parse_certificate)


def read_fields(path: str | PathLike[str], parse: Callable[[Any], Parsed]) -> Parsed:
    """Read a certificate's JSON and pass it to `parse`. Any fault becomes a one-line InputError."""
    text = read_text(Path(path), MAX_CERTIFICATE_BYTES)
    try:
        return parse(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        reason = f"not complete JSON (line {error.lineno}: {error.msg})"
    except KeyError as error:
        reason = f"the field {error} is missing"
    except InputError as error:
        reason = str(error)
    except (TypeError, ValueError, AttributeError, RecursionError, ZeroDivisionError) as error:
        reason = f"a field has the wrong form ({printable(str(error))})"
    raise InputError(f"{path} is not a readable certificate: {reason}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object's fields as a dict. Raise InputError if a key is repeated.

    With a repeated key, a person who reads the file and this parser could see different claims.
    """
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise InputError("a field is given twice")
    return fields


def parse_certificate(fields: Any) -> AnyCertificate:
    """Return the certificate that these JSON fields describe, without checking its proof."""
    if not isinstance(fields, dict):
        raise InputError("it is not a JSON object")
    if fields.get("kind") == "optimality":
        return parse_optimality(fields)
    if fields.keys() & {"kappa_range", "cells"}:
        return parse_law(fields)
    return _parse_rate_certificate(fields)


def _parse_rate_certificate(fields: Mapping[str, Any]) -> Certificate:
    if finite_number("format", fields["format"]) not in (PLAIN_FORMAT, FORMAT):
        raise InputError(
            f"its format is {fields['format']!r:.20}, and this version reads {PLAIN_FORMAT} and "
            f"{FORMAT}; upgrade admm-tune"
        )
    name = fields["algorithm"]
    method = fields["method"]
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

    proof = _parse_bound(fields) if "unknowns" in fields else _parse_proof(fields)
    if isinstance(proof, Bound) and method != "lifted":
        raise InputError("a proof that states its constant has the method 'lifted'")
    witness = _parse_witness(fields) if "witness" in fields else None
    slopes = _parse_slopes(fields)
    kappa = _parse_kappa(fields, slopes)
    order = checked_order(fields["order"])
    budget = _parse_budget(fields["budget"]) if "budget" in fields else None
    return Certificate(
        algorithm=name,
        kappa=kappa,
        parameters=parameters,
        method=method,
        order=order,
        proof=proof,
        witness=witness,
        stated_system=stated,
        slopes=slopes,
        budget=budget,
    )


def _parse_slopes(fields: Mapping[str, Any]) -> Slopes:
    given = fields.get("slopes", {}).items()
    return checked_slopes({name: (m, math.inf if L == "inf" else L) for name, (m, L) in given})


def _parse_kappa(fields: Mapping[str, Any], slopes: Slopes) -> float:
    if "f" not in slopes:
        return checked_kappa(fields["kappa"])
    if fields["kappa"] is not None:
        raise InputError("it has both a kappa and the slopes of f")
    m, L = scale_of(slopes)
    return L / m


def _parse_proof(fields: Mapping[str, Any]) -> Proof:
    def matrix(key: str) -> Matrix:
        what = f"each entry of {key}"
        return [[finite_number(what, entry) for entry in row] for row in fields[key]]

    P = matrix("P")
    unknowns = matrix("multipliers")
    return Proof(finite_number("rho", fields["rho"]), P, unknowns)


def _parse_bound(fields: Mapping[str, Any]) -> Bound:
    def number(entry: object) -> Number:
        if isinstance(entry, str) and entry != "inf":
            return _rational(entry)
        return finite_number("each number of a proof", entry)

    bound = Bound(
        rho=finite_number("rho", fields["rho"]),
        constant=finite_number("constant", fields["constant"]),
        order=checked_order(fields["order"], MAX_BOUND_ORDER),
        unknowns=[*map(number, fields["unknowns"])],
        still=[tuple(map(number, point)) for point in fields.get("fixed_points", [])],
    )
    if not can_be_saved(bound):
        raise InputError("its fractions or its fixed points are beyond the limits")
    return bound


def _parse_budget(fields: Mapping[str, Any]) -> Budget:
    iterations = whole_number("iterations", fields["iterations"], 0, _MAX_ITERATIONS)
    return Budget(checked_eps(fields["eps"]), iterations, _parse_bound(fields))


def _parse_witness(fields: Mapping[str, Any]) -> Witness:
    functions = {name: _parse_quadratic(entry) for name, entry in fields["witness"].items()}
    return Witness(finite_number("lower_bound", fields["lower_bound"]), functions)


def _parse_quadratic(fields: Mapping[str, Any]) -> Quadratic:
    curvatures = tuple(
        math.inf if curvature == "inf" else finite_number("a curvature", curvature)
        for curvature in fields["curvatures"]
    )
    return Quadratic(curvatures, finite_number("an angle", fields["angle"]))


def _parse_system(fields: Mapping[str, Any]) -> LureSystem:
    def matrix(name: str) -> Matrix:
        return [[_rational(entry) for entry in row] for row in fields[name]]

    slopes = {name: (_rational(m), _rational(L)) for name, m, L in fields["slopes"]}
    A, B, C, D = map(matrix, "ABCD")
    return checked_system(LureSystem(A, B, C, D, slopes, fields["states"]))


def _rational(text: str) -> Number:
    """Return the number that text such as "-1/3" or "inf" stands for."""
    if text == "inf":
        return math.inf
    # Fraction would also take "1e999999999", and never finish.
    if not re.fullmatch(r"-?\d{1,700}(/\d{1,700})?", text):
        raise InputError(f"{text!r:.30} is not a fraction of up to 700 digits")
    return Fraction(text)

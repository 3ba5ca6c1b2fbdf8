"""Parse a tuning law's certificate from JSON fields, each of which is checked and limited."""

from collections.abc import Mapping
from typing import Any

from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.certificates.law.certificate import (
    FORMAT,
    MAX_CELL_DEGREE,
    MAX_CELL_ORDER,
    MAX_CELLS,
    MAX_FORMULAS,
    MAX_SYSTEM_LENGTH,
    LawCertificate,
    checked_formulas,
    checked_range,
    require_format,
)
from certifier.kernel.law.check import Cell
from certifier.kernel.lure import LureSystem
from certifier.support.errors import InputError, unknown_name
from certifier.support.limits import finite_number, whole_number


def parse_law(fields: Mapping[str, Any]) -> LawCertificate:
    """Return the LawCertificate that these JSON fields describe, without checking its proof."""
    require_format(fields, FORMAT, "laws")
    algorithm = fields["algorithm"]
    stated = None
    if algorithm in BUILT_IN:
        names = [parameter.name for parameter in BUILT_IN[algorithm].parameters]
    elif "system" in fields:
        names = list(fields["formulas"])
        stated = _parse_system(fields["system"])
        plain = all(name.isidentifier() and name != "kappa" for name in names)
        if not (algorithm.isprintable() and plain and len(names) <= MAX_FORMULAS):
            raise InputError(
                f"it needs a one-line name, and at most {MAX_FORMULAS} plain parameters"
            )
    else:
        raise unknown_name("algorithm", str(algorithm)[:40], ALGORITHM_NAMES)
    if not 1 <= len(fields["cells"]) <= MAX_CELLS:
        raise InputError(f"it has {len(fields['cells'])} cells; the limits are 1 and {MAX_CELLS}")
    if not (isinstance(fields["rate"], str) and isinstance(fields["checksum"], str)):
        raise InputError("the rate and the checksum must be text")
    return LawCertificate(
        algorithm=algorithm,
        formulas=checked_formulas(fields["formulas"], names),
        rate=fields["rate"],
        kappa_range=checked_range(fields["kappa_range"]),
        cells=[*map(_parse_cell, fields["cells"])],
        stated_system=stated,
        stated_checksum=fields["checksum"],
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

"""Check that the fields of a tuning law that was read from a file agree with each other."""

from collections.abc import Iterator, Sequence

from certifier.algorithms import BUILT_IN
from certifier.support.errors import InputError
from search.laws.evidence import CheckedPoint, TableRow, Theorem
from search.laws.law import Law

_LARGEST_M_POWER = 8


def require_consistent(name: str, law: Law) -> None:
    """Raise InputError if the tuning law that a file stores under this name contradicts itself."""
    fault = next(_faults(name, law), None)
    if fault:
        raise InputError(f"family {name!r} is damaged: {fault}")


def _faults(name: str, law: Law) -> Iterator[str]:
    parameters = law.m_powers.keys()
    if law.family != name:
        yield "its name differs from its key"
    if not parameters:
        yield "it has no parameters"
    if any(abs(power) > _LARGEST_M_POWER for power in law.m_powers.values()):
        yield "an m_power is out of range"
    if not law.swept.keys() <= parameters:
        yield "its swept parameters are unknown"
    if law.formulas and law.formulas.keys() != parameters:
        yield "its formulas do not match its parameters"
    if any(check.best_rho is not None and check.best_rho >= 1 for check in law.checks):
        yield "a best_rho is not below 1"
    if law.formulas and law.worst_regret() is None:
        yield "its formulas were checked nowhere"
    if not _rows_match_parameters(law):
        yield "a row does not match its parameters"
    if not all(0 <= row.rho < 1 for row in law.table):
        yield "a row's rho is not below 1, or is negative"
    if law.theorem and not _theorem_fits(law.theorem, law):
        yield "its theorem does not fit it"
    if law.algorithm in BUILT_IN and law.m_powers != _built_in_m_powers(law.algorithm):
        yield "its parameters are not its algorithm's"
    if law.own_premises and not law.own_premises.limits.keys() <= law.ranges.keys():
        yield "its limits are of unknown names"
    if law.optimality and not (law.theorem and law.optimality.gaps):
        yield "its gaps have no theorem"
    if law.optimality and law.theorem and not law.optimality.covers(law.theorem):
        yield "its gaps do not fill exactly its theorem's range"
    if not law.table:
        yield "its table is empty"
    if not _is_sorted_by_kappa(law.table):
        yield "its table is not sorted by kappa"


def _built_in_m_powers(algorithm: str) -> dict[str, float]:
    return {parameter.name: parameter.m_power for parameter in BUILT_IN[algorithm].parameters}


def _rows_match_parameters(law: Law) -> bool:
    rows: list[TableRow | CheckedPoint] = [*law.table, *law.checks]
    return all(
        row.parameters.keys() == law.m_powers.keys() and row.swept.keys() == law.swept.keys()
        for row in rows
    )


def _is_sorted_by_kappa(table: Sequence[TableRow]) -> bool:
    """Return whether a lookup table's rows have rising κ, among those with equal other inputs."""
    by_setting: dict[tuple, list[float]] = {}
    for row in table:
        by_setting.setdefault(tuple(row.swept.items()), []).append(row.kappa)
    return all(kappas == sorted(kappas) for kappas in by_setting.values())


def _theorem_fits(theorem: Theorem, law: Law) -> bool:
    """Return whether a tuning law's proven rate is well formed and covers its fitted range of κ."""
    if not law.formulas or law.swept or not theorem.constants:
        return False
    low, high = theorem.kappa_range
    fitted_low, fitted_high = law.kappa_range
    tops = [top for top, _ in theorem.constants]
    return (
        1 <= low <= fitted_low <= fitted_high <= high
        and high == tops[-1]
        and tops == sorted(tops)
        and all(constant > 0 for _, constant in theorem.constants)
        and all(0 < theorem.rate(kappa) < 1 for kappa in (low, fitted_high, high))
        and theorem.delay >= 0
    )

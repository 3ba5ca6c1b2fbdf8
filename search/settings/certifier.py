"""Read and check the [certifier] table of a configuration, which says how rates are proven."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from certifier import InputError, certify
from certifier.finding.rate import DEFAULT_ORDER, DEFAULT_TOL


@dataclass(frozen=True)
class CertifierSettings:
    """The keywords of `certifier.certify` with which a search proves each convergence rate."""

    method: str = "auto"
    order: int = DEFAULT_ORDER
    solver: str = "clarabel"
    tol: float = DEFAULT_TOL


def read_certifier_settings(table: Mapping[str, Any]) -> CertifierSettings:
    """Return the settings in a [certifier] table. Raise InputError if `certify` refuses them."""
    for field in fields(CertifierSettings):
        if field.type is str and not isinstance(table[field.name], str):
            raise InputError(f"certifier.{field.name} must be a name in quotes")
    try:  # the certifier knows best what it accepts, so let it prove one easy rate
        certify(2, algorithm="gradient-descent", parameters={"step": 0.5}, **table)
    except InputError as error:
        raise InputError(f"in [certifier]: {error}") from error
    return CertifierSettings(**table)

"""Export tuning laws as JSON, for programs that only need to apply them."""

import json
from collections.abc import Sequence
from typing import Any

from search.laws.expression import in_user_units, to_text
from search.laws.guards import overflow_guard
from search.laws.law import Law
from search.laws.writing import compat, statement
from search.laws.writing.serialization import encode

FORMAT = 1

# Keys that are copied from laws.json.
_COMMON_KEYS = ("algorithm", "iteration", "kappa_range", "swept")
_FIT_KEYS = ("nodes", "engine", "regret_target", "target_met", "regret", "rate_estimate", "checks")
_THEOREM_KEYS = ("theorem", "proven_regret", "unproven")
_OPTIMALITY_KEYS = ("optimality", "no_optimality")


def to_json(laws: list[Law], table: bool, missing: Sequence[str]) -> str:
    """Return tuning laws, or their lookup tables, as JSON text. The first law is the default.

    `missing` has the paths of the certificates that could not be checked.
    """
    families = {law.family: _entry(law, table or not law.formulas) for law in laws}
    document = {"format": FORMAT, "default_family": laws[0].family, "families": families}
    if missing:
        document["missing_certificates"] = list(missing)
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _entry(law: Law, table: bool) -> dict[str, Any]:
    stored = encode(law)
    entry = {key: stored[key] for key in _COMMON_KEYS}
    entry["meaning"] = " ".join(statement.meaning(law))
    entry["guarantee"] = " ".join(statement.guarantee(law, table))
    if not compat.has_legacy_exports(law):
        entry["assumptions"] = law.premises.functions
        entry["refused"] = _guards(law, table)
    if table:
        entry["scaling"] = "multiply a row's parameter by m to the power in m_powers"
        entry["m_powers"] = law.m_powers
        entry["regret"] = law.table_regret
        entry["table"] = stored["table"]
        return entry
    entry["formulas"] = {
        name: to_text(in_user_units(formula.expr, law.m_powers[name]))
        for name, formula in law.formulas.items()
    }
    return entry | {key: stored[key] for key in _evidence_keys(law)}


def _guards(law: Law, table: bool) -> list[dict[str, Any]]:
    # The powers are doubled, since these formulas form the product m·L.
    overflow = overflow_guard(2 * power for power in law.m_powers.values())
    guards = [overflow, *law.assumption_guards(table)]
    return [{"unless": guard.bounds, "why": guard.message} for guard in guards]


def _evidence_keys(law: Law) -> list[str]:
    keys = list(_FIT_KEYS)
    if not compat.predates_theorems(law):
        keys += _THEOREM_KEYS
    if not compat.predates_optimality(law):
        keys += _OPTIMALITY_KEYS
    if law.practice:
        keys.append("practice")
    return keys

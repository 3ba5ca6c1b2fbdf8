"""The JSON export, for programs that only need to use a law."""

import json
from typing import Any

from search.laws.expression import in_user_units, to_text
from search.laws.guards import beyond_floats
from search.laws.law import Law
from search.laws.writing.statement import guarantee, is_frozen, meaning
from search.laws.writing.storage import encode

FORMAT = 1


def to_json(laws: list[Law], table: bool) -> str:
    families = {law.family: _entry(law, table or not law.formulas) for law in laws}
    document = {"format": FORMAT, "default_family": laws[0].family, "families": families}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _entry(law: Law, table: bool) -> dict[str, Any]:
    stored = encode(law)
    entry = {key: stored[key] for key in ("algorithm", "iteration", "kappa_range", "swept")}
    entry |= {"meaning": " ".join(meaning(law)), "guarantee": " ".join(guarantee(law, table))}
    if not is_frozen(law):
        floats = beyond_floats(2 * power for power in law.m_powers.values())  # as m·L is formed
        refusals = [floats, *law.refusals(table)[1:]]
        refused = [{"unless": each.bounds, "why": each.message} for each in refusals]
        entry |= {"assumptions": law.premises.functions, "refused": refused}
    if table:
        scaling = "multiply a row's parameter by m to the power in m_powers"
        entry |= {"scaling": scaling, "m_powers": law.m_powers, "regret": law.table_regret}
        return entry | {"table": stored["table"]}
    entry["formulas"] = {
        name: to_text(in_user_units(formula.expr, law.m_powers[name]))
        for name, formula in law.formulas.items()
    }
    keys = ("nodes", "engine", "regret_target", "target_met", "regret", "rate_estimate", "checks")
    proven = ("theorem", "proven_regret", "unproven") if law.theorem or law.unproven else ()
    best = ("optimality", "no_optimality") if law.optimality or law.no_optimality else ()
    measured = ("practice",) if law.practice else ()
    return entry | {key: stored[key] for key in (*keys, *proven, *best, *measured)}

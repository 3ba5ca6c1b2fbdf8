"""laws.json, and the certificates that it points to."""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from certifier.algorithms import BUILT_IN
from certifier.support.errors import InputError
from certifier.support.files import read_text, write_atomically
from search.laws.collection import Laws
from search.laws.evidence import CheckedPoint, Kind, TableRow, Theorem
from search.laws.formula import Formula
from search.laws.law import Law
from search.laws.names import CERTIFICATES
from search.laws.proving.audit import upgraded

FORMAT = 2  # format 1 had no `theorem` and no `unproven`
FILE_NAME = "laws.json"
_MAX_BYTES = 50_000_000


def save_laws(laws: Laws, certificates: Iterable[tuple[str, str]], folder: Path) -> None:
    """Proofs first, stale proofs last: at any moment laws.json cites only files that exist."""
    texts = {folder / path: text for path, text in certificates}
    for path, text in texts.items():
        write_atomically(path, text)
    document = {"format": FORMAT, **encode(laws)}
    write_atomically(folder / FILE_NAME, json.dumps(document, indent=1, allow_nan=False) + "\n")
    ours = (
        f"{CERTIFICATES}/*-kappa-*.json*",
        "certificates/*-law.json",
        "certificates/*-optimality.json",
    )
    for path in {path for pattern in ours for path in folder.glob(pattern)} - texts.keys():
        path.unlink()


def encode(value: Any) -> Any:
    """Plain JSON data. Figures that follow from the rest are added for other programs."""
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if not dataclasses.is_dataclass(value):
        return value
    fields: dict[str, Any] = {}
    if isinstance(value, Law):
        fields["parameters"] = list(value.m_powers)  # tools may sort an object's keys
        fields["target_met"] = value.target_met
        fields["proven_regret"] = value.proven_regret
        kinds = typing.get_args(Kind)
        fields["regret"] = {kind: value.worst_regret(kind) for kind in kinds}
        fields["nodes"] = {
            name: formula.exported_nodes(value.m_powers[name])
            for name, formula in value.formulas.items()
        }
    elif isinstance(value, CheckedPoint):
        fields["regret"] = value.regret
    stored = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return encode(stored | fields)


def load_laws(folder: Path | str) -> Laws:
    """Read the laws that a sweep has saved. No code is evaluated.

    Parameters
    ----------
    folder : str or path
        The sweep's output folder, or its file laws.json.

    Returns
    -------
    Laws
        Each family's `Law`, by the family's name.
    """
    path = Path(folder)
    if not path.is_file():
        if not path.is_dir():
            raise InputError(f"there is no folder {path}; give the --out folder of search.run")
        path /= FILE_NAME
        if not path.exists():
            raise InputError(f"{folder} has no {FILE_NAME}; let search.run finish there first")
    text = read_text(path, _MAX_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    found = document.get("format") if isinstance(document, dict) else None
    if found not in (1, FORMAT):
        mend = "; it may come from a newer admm-tune" if isinstance(found, int) else ""
        raise InputError(f"{path} has the format {found!r:.60}, not {FORMAT!r}{mend}")
    try:
        laws: Laws = _decode(Laws, document, "", ())
        for name, law in laws.families.items():
            _require_consistent(name, law)
            laws.families[name] = upgraded(law, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return laws


def _decode(kind: Any, value: Any, where: str, swept: tuple[str, ...]) -> Any:
    """The value as the annotation `kind` describes it. Unknown keys are ignored."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _decode(arguments[0], value, where, swept)
    if kind is Formula and isinstance(value, str):
        try:
            return Formula(value, swept)
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
    if isinstance(value, dict) and origin is dict:
        return {k: _decode(arguments[1], v, f"{where}[{k!r}]", swept) for k, v in value.items()}
    if isinstance(value, dict) and kind is not Formula and dataclasses.is_dataclass(kind):
        if kind is Law:
            order = _decode(tuple[str, ...], value.get("parameters"), f"{where}.parameters", ())
            value = _in_order(value, order)
            swept = tuple(value["swept"]) if isinstance(value.get("swept"), dict) else ()
        fields = {}
        for field in dataclasses.fields(kind):
            place = f"{where}.{field.name}".lstrip(".")
            if field.name in value:
                fields[field.name] = _decode(field.type, value[field.name], place, swept)
            elif field.default is dataclasses.MISSING:
                raise InputError(f"{place} is missing")
        return typing.cast(Any, kind)(**fields)
    if isinstance(value, list) and origin is tuple and (... in arguments or len(value) == 2):
        return tuple(_decode(arguments[0], v, f"{where}[{i}]", swept) for i, v in enumerate(value))
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if kind in (int, str, bool) and type(value) is kind:
        return value
    if origin is typing.Literal and value in arguments:
        return value
    raise InputError(f"{where} cannot be {value!r:.60}")


def _in_order(law: dict[str, Any], order: tuple[str, ...]) -> dict[str, Any]:
    """The order of the parameters is that of tune's arguments and results."""
    rank = {name: index for index, name in enumerate(order)}
    return law | {
        key: dict(sorted(law[key].items(), key=lambda item: rank.get(item[0], len(rank))))
        for key in ("m_powers", "swept", "formulas")
        if isinstance(law.get(key), dict)
    }


def _require_consistent(name: str, law: Law) -> None:
    parameters = law.m_powers.keys()
    rows: list[TableRow | CheckedPoint] = [*law.table, *law.checks]
    settings = {tuple(row.swept.items()) for row in law.table}
    columns = [[r.kappa for r in law.table if tuple(r.swept.items()) == s] for s in settings]
    rules = {
        "its name differs from its key": law.family == name,
        "it has no parameters": bool(parameters),
        "an m_power is out of range": all(abs(power) <= 8 for power in law.m_powers.values()),
        "its swept parameters are unknown": law.swept.keys() <= parameters,
        "its formulas do not match its parameters": not law.formulas
        or law.formulas.keys() == parameters,
        "its formulas were checked nowhere": not law.formulas or law.worst_regret() is not None,
        "a row does not match its parameters": all(
            row.parameters.keys() == parameters and row.swept.keys() == law.swept.keys()
            for row in rows
        ),
        "a best_rho is not below 1": all((check.best_rho or 0) < 1 for check in law.checks),
        "its theorem does not fit it": not law.theorem or _fits(law.theorem, law),
        "its parameters are not its algorithm's": law.algorithm not in BUILT_IN
        or law.m_powers == {p.name: p.m_power for p in BUILT_IN[law.algorithm].parameters},
        "its limits are of unknown names": not law.own_premises
        or law.own_premises.limits.keys() <= law.ranges.keys(),
        "its gaps have no theorem": not law.optimality or bool(law.theorem and law.optimality.gaps),
        "its table is empty": bool(law.table),
        "its table is not sorted by kappa": all(column == sorted(column) for column in columns),
    }
    for fault, holds in rules.items():
        if not holds:
            raise InputError(f"family {name!r} is damaged: {fault}")


def _fits(theorem: Theorem, law: Law) -> bool:
    (low, high), tops = theorem.kappa_range, [top for top, _ in theorem.constants]
    return (
        bool(law.formulas and not law.swept and tops)
        and 1 <= low <= law.kappa_range[0] <= law.kappa_range[1] <= high
        and high == tops[-1]
        and tops == sorted(tops)
        and all(constant > 0 for _, constant in theorem.constants)
        and all(0 < theorem.rate(kappa) < 1 for kappa in (low, law.kappa_range[1], high))
        and theorem.delay >= 0
    )

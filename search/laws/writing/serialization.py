"""Convert tuning laws to plain JSON data and back, by the fields and types of their dataclasses."""

import dataclasses
import math
import types
import typing
from typing import Any

from certifier.support.errors import InputError
from search.laws.collection import Laws
from search.laws.evidence import CheckedPoint, Kind
from search.laws.formula import Formula
from search.laws.law import Law

_LARGEST_FLOAT = 1e300


def encode(value: Any) -> Any:
    """Return a `Law`, or any part of one, as plain JSON data. Infinity and NaN become None."""
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        stored = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return encode(stored | _derived_fields(value))
    return value


def _derived_fields(value: Any) -> dict[str, Any]:
    """Return the extra JSON keys of a `Law` or of a checked point, which follow from its fields.

    They are written for other programs to read.
    """
    if isinstance(value, CheckedPoint):
        return {"regret": value.regret}
    if not isinstance(value, Law):
        return {}
    return {
        "parameters": list(value.m_powers),  # their order, since tools may sort an object's keys
        "target_met": value.target_met,
        "proven_regret": value.proven_regret,
        "regret": {kind: value.worst_regret(kind) for kind in typing.get_args(Kind)},
        "nodes": {
            name: formula.exported_nodes(value.m_powers[name])
            for name, formula in value.formulas.items()
        },
    }


def decode_laws(document: dict[str, Any]) -> Laws:
    """Build the tuning laws from the JSON data of laws.json. Unknown keys are ignored.

    Raise InputError, with the place in the data, for a value that is missing or of the wrong type.
    """
    return _decode(Laws, document, where="", swept=())


def _decode(annotation: Any, value: Any, where: str, swept: tuple[str, ...]) -> Any:
    """Convert JSON data to the type that an annotation describes.

    `where` names the value in an error, and `swept` has a formula's variables besides κ.
    """
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        inner, _none = arguments
        return None if value is None else _decode(inner, value, where, swept)
    if annotation is Formula:
        return _decode_formula(value, where, swept)
    if origin is dict and isinstance(value, dict):
        _, item_type = arguments
        return {
            key: _decode(item_type, item, f"{where}[{key!r}]", swept) for key, item in value.items()
        }
    if origin is tuple and isinstance(value, list) and (... in arguments or len(value) == 2):
        item_type, _ = arguments  # every tuple is a pair of one type, or of any length
        return tuple(
            _decode(item_type, item, f"{where}[{index}]", swept) for index, item in enumerate(value)
        )
    if annotation is Law and isinstance(value, dict):
        return _decode_law(value, where)
    if dataclasses.is_dataclass(annotation) and isinstance(value, dict):
        return _decode_dataclass(annotation, value, where, swept)
    return _decode_scalar(annotation, value, where)


def _decode_formula(value: Any, where: str, swept: tuple[str, ...]) -> Formula:
    if not isinstance(value, str):
        raise _wrong_value(value, where)
    try:
        return Formula(value, swept)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def _decode_law(data: dict[str, Any], where: str) -> Law:
    order = _decode(tuple[str, ...], data.get("parameters"), f"{where}.parameters", swept=())
    data = _with_parameters_in_order(data, order)
    swept = tuple(data["swept"]) if isinstance(data.get("swept"), dict) else ()
    return _decode_dataclass(Law, data, where, swept)


def _with_parameters_in_order(law: dict[str, Any], order: tuple[str, ...]) -> dict[str, Any]:
    """Return a tuning law's JSON data with its parameters in `order`, as tools may sort keys.

    The order matters, since the exported function takes and returns parameters by position.
    """
    ranks = {name: index for index, name in enumerate(order)}
    ordered = dict(law)
    for key in ("m_powers", "swept", "formulas"):
        if isinstance(law.get(key), dict):
            names = sorted(law[key], key=lambda name: ranks.get(name, len(ranks)))
            ordered[key] = {name: law[key][name] for name in names}
    return ordered


def _decode_dataclass(cls: Any, data: dict[str, Any], where: str, swept: tuple[str, ...]) -> Any:
    fields = {}
    for field in dataclasses.fields(cls):
        place = f"{where}.{field.name}" if where else field.name
        if field.name in data:
            fields[field.name] = _decode(field.type, data[field.name], place, swept)
        elif field.default is dataclasses.MISSING:
            raise InputError(f"{place} is missing")
    return cls(**fields)


def _decode_scalar(annotation: Any, value: Any, where: str) -> Any:
    if annotation is float and type(value) in (int, float) and abs(value) < _LARGEST_FLOAT:
        return float(value)
    if annotation is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if annotation in (int, str, bool) and type(value) is annotation:
        return value
    if typing.get_origin(annotation) is typing.Literal and value in typing.get_args(annotation):
        return value
    raise _wrong_value(value, where)


def _wrong_value(value: Any, where: str) -> InputError:
    return InputError(f"{where} cannot be {value!r:.60}")

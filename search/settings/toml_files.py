"""Read TOML configuration files, and merge the tables of one into those of another."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certifier import InputError
from certifier.support.errors import unknown_name
from certifier.support.files import read_text
from certifier.support.limits import finite_number
from search.siblings import CONFIGS

FORMAT = 1  # the version of the configuration format
_MAX_BYTES = 1_000_000


def shipped_configs() -> list[str]:
    """Return the names of the configurations that come with admm-tune."""
    return sorted(file.stem for file in CONFIGS.glob("*.toml"))


def read_tables(source: str) -> dict[str, Any]:
    """Return the tables of the TOML file `source`, or of the shipped configuration so named."""
    if Path(source).is_file():
        return _parse(read_text(Path(source), _MAX_BYTES), source)
    return read_shipped_tables(source)


def read_shipped_tables(source: str) -> dict[str, Any]:
    """Return the tables of a configuration that comes with admm-tune, such as "default"."""
    name = source.removesuffix(".toml")
    if name not in shipped_configs():
        raise InputError(f"no such file, and {unknown_name('config', source, shipped_configs())}")
    return _parse((CONFIGS / f"{name}.toml").read_text(encoding="utf-8"), source)


def _parse(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from error


def merge_tables(tables: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Update a configuration's `tables` in place, and raise InputError for a key that they lack.

    [families] is replaced as a whole. Every other table is updated key by key.
    """
    for name, value in overrides.items():
        if name == "format":
            if finite_number("format", value) != FORMAT:
                raise InputError(f"format = {value!r}: this version of admm-tune reads {FORMAT}")
        elif name not in tables:
            raise _unknown_top_level_key(name, tables)
        elif name == "families":
            if not isinstance(value, Mapping) or not value:
                raise InputError("families must be a table, as in [families.NAME]")
            tables[name] = dict(value)
        else:
            _update_table(name, tables[name], value)


def _unknown_top_level_key(key: str, tables: Mapping[str, Any]) -> InputError:
    """Return the error for a key outside all tables. It names the table that has such a key."""
    for name, table in tables.items():
        if name != "format" and key in table:
            return InputError(f"unknown config key {key!r} at the top; put it in [{name}]")
    return unknown_name("config key", key, tables)


def _update_table(name: str, table: dict[str, Any], overrides: object) -> None:
    if not isinstance(overrides, Mapping):
        raise InputError(f"{name} must be a table, as in [{name}]")
    for key in overrides:
        if key not in table:
            raise unknown_name(f"key in [{name}]", key, table)
    table.update(overrides)

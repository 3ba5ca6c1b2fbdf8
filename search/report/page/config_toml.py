"""Write the configuration of a sweep as TOML, so that the report can show how to repeat it."""

import json
import re
from typing import Any

from certifier import get_algorithm
from search.settings.config import Config
from search.settings.toml_files import FORMAT


def to_toml(config: Config) -> str:
    """Return the text of a TOML file from which `load_config` builds the same configuration."""
    tables = config.tables()
    families = tables.pop("families")
    for family in config.families:
        # `tables` adds a hash to the name of a user's algorithm, which could not be read back.
        algorithm = {"algorithm": get_algorithm(family.algorithm).name}
        tables[f"families.{_toml_key(family.name)}"] = families[family.name] | algorithm
    lines = [f"format = {FORMAT}"]
    for header, table in tables.items():
        lines += ["", f"[{header}]", *_assignments(table)]
    return "\n".join(lines)


def _assignments(table: dict[str, Any]) -> list[str]:
    return [f"{_toml_key(key)} = {_toml_value(value)}" for key, value in table.items()]


def _toml_key(key: str) -> str:
    is_bare = re.fullmatch(r"[\w-]+", key, re.ASCII)
    return key if is_bare else _toml_value(key)


def _toml_value(value: Any) -> str:
    """Return a value as TOML: a dict as an inline table, and anything else as JSON writes it."""
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)

"""A run's configuration as TOML, from which the run can be repeated."""

import json
import re
from typing import Any

from certifier import get_algorithm
from search.settings.config import FORMAT, Config


def to_toml(config: Config) -> str:
    tables = config.tables()
    families = tables.pop("families")
    for family in config.families:
        # run.json adds a hash to the name of a user's algorithm.
        algorithm = {"algorithm": get_algorithm(family.algorithm).name}
        tables[f"families.{_key(family.name)}"] = families[family.name] | algorithm
    lines = [f"format = {FORMAT}"]
    for header, table in tables.items():
        lines += ["", f"[{header}]", *_pairs(table)]
    return "\n".join(lines)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)

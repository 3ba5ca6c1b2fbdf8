"""Families, from their TOML tables and back."""

from collections.abc import Mapping
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from typing import Any

from certifier import Algorithm, InputError, Parameter, get_algorithm
from certifier.algorithms import BUILT_IN
from certifier.algorithms.custom import CustomAlgorithm
from certifier.support.errors import unknown_name
from certifier.support.limits import finite_number
from search.space import Family, Fixed, Problem, Range, Sweep

MAX_NAME_LENGTH = 80
MAX_SEARCHED = 8
_RESERVED = {"family", "kappa", "rho", "lower_bound", "trials", "certificate", "algorithm"}
_RULE_KEYS = {"range": {"log", "kappa_power"}, "value": {"kappa_power"}, "sweep": set()}


def read_family(
    name: str, table: object, folder: Path, kappas: tuple[float, float], problem_class: str | None
) -> Family:
    """`folder` is where a user's algorithm file is looked for first."""
    key = f"families.{name}"
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{key!r}: a name is one line of 1 to {MAX_NAME_LENGTH} characters")
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table, as in [families.NAME]")
    algorithm = _read_algorithm(key, table.get("algorithm", "a-admm"), folder)
    if problem_class:
        algorithm = algorithm.on_class(problem_class)
    names = [parameter.name for parameter in algorithm.parameters]
    if unknown := table.keys() - {"algorithm", *names}:
        raise unknown_name(f"key in [{key}]", min(unknown), ["algorithm", *names])
    if missing := [name for name in names if name not in table]:
        raise InputError(f"{key}.{missing[0]} is missing: give it a value or a range")
    if clash := _RESERVED.intersection(names):
        raise InputError(f"{key}: rename the parameter {min(clash)!r}; best.csv has such a column")

    rules = {p.name: _read_rule(f"{key}.{p.name}", table[p.name]) for p in algorithm.parameters}
    for parameter in algorithm.parameters:
        _check_domain(key, parameter, rules[parameter.name], kappas)
    family = Family(name, algorithm.name if algorithm.name in BUILT_IN else algorithm, rules)
    if len(family.ranges) > MAX_SEARCHED:
        raise InputError(f"{key} searches more than the limit of {MAX_SEARCHED} parameters")
    # An algorithm that is wrong in itself is refused now, not once in every trial.
    middle = Problem(family, kappas[1], {n: s.values[0] for n, s in family.sweeps.items()})
    algorithm.exact_system(middle.kappa, middle.parameters_at([0.47] * len(family.ranges)))
    return family


def _read_algorithm(key: str, name: object, folder: Path) -> Algorithm:
    if not isinstance(name, str):
        raise InputError(f"{key}.algorithm must be a name in quotes, not {name!r}")
    beside = (folder / name.rpartition(":")[0]).is_file()
    try:
        return get_algorithm(str(folder / name) if beside else name)
    except InputError as error:
        raise InputError(f"{key}.algorithm: {error}") from error


def _read_rule(key: str, rule: object) -> Fixed | Range | Sweep:
    if not isinstance(rule, Mapping):
        rule = {"range": rule} if isinstance(rule, list) else {"value": rule}
    if unknown := rule.keys() - {*_RULE_KEYS, *_RULE_KEYS["range"]}:
        raise unknown_name(f"key in {key}", min(unknown), [*_RULE_KEYS, "log", "kappa_power"])
    kinds = [kind for kind in _RULE_KEYS if kind in rule]
    if len(kinds) != 1:
        raise InputError(f"{key} needs exactly one of value, range and sweep")
    if misplaced := rule.keys() - {kinds[0], *_RULE_KEYS[kinds[0]]}:
        raise InputError(f"{key}.{min(misplaced)} does not go with {kinds[0]}; remove it")
    power = finite_number(f"{key}.kappa_power", rule.get("kappa_power", 0))
    if abs(power) > 10:
        raise InputError(f"{key}.kappa_power must lie in [-10, 10], not {power:g}")

    if "value" in rule:
        return Fixed(finite_number(key, rule["value"]), power)
    if "sweep" in rule:
        if not isinstance(rule["sweep"], list):
            raise InputError(f"{key}.sweep must be a list of numbers")
        values = sorted({finite_number(f"{key}.sweep", value) for value in rule["sweep"]})
        if len(values) < 2:
            raise InputError(f"{key}.sweep needs at least two different values")
        return Sweep(tuple(values))
    low, high = read_interval(f"{key}.range", rule["range"])
    if not isinstance(log := rule.get("log", False), bool):
        raise InputError(f"{key}.log must be true or false, not {log!r}")
    if log and low <= 0:
        raise InputError(f"{key}.range must be positive with log = true, not start at {low:g}")
    return Range(low, high, log, power) if low < high else Fixed(low, power)


def read_interval(key: str, value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{key} must be two numbers, as in [1, 10], not {value!r:.60}")
    low, high = (finite_number(key, end) for end in value)
    if low > high:
        raise InputError(f"{key} is reversed: give the low end first, {high:g} then {low:g}")
    return low, high


def _check_domain(
    key: str, parameter: Parameter, rule: Fixed | Range | Sweep, kappas: tuple[float, float]
) -> None:
    if isinstance(rule, Sweep):
        values = list(rule.values)
    else:
        ends = (rule.low, rule.high) if isinstance(rule, Range) else (rule.value,)
        values = [end * kappa**rule.kappa_power for end in ends for kappa in kappas]
    try:
        for value in values:
            parameter.checked(value)
    except InputError as error:
        raise InputError(f"{key}.{error}") from error


def family_table(family: Family) -> dict[str, Any]:
    """The family as run.json keeps it. A user's algorithm is known by its source's hash."""
    algorithm = get_algorithm(family.algorithm)
    table: dict[str, Any] = {"algorithm": algorithm.name}
    if isinstance(algorithm, CustomAlgorithm):
        table["algorithm"] += f" (sha256 {sha256(algorithm.source.encode()).hexdigest()[:16]})"
    for name, rule in family.parameters.items():
        if isinstance(rule, Range):
            ends = [rule.low, rule.high]
            table[name] = {"range": ends, "log": rule.log, "kappa_power": rule.kappa_power}
        else:
            table[name] = {"sweep": list(rule.values)} if isinstance(rule, Sweep) else asdict(rule)
    return table

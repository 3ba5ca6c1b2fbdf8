"""Convert between a [families.NAME] table of a configuration and a `Family`.

A family is an algorithm with a rule for each parameter: a fixed value, a range to search, or a list
of values to sweep over. In this module, `key` is the dotted TOML key that error messages name.
"""

from collections.abc import Mapping, Sequence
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
_MAX_KAPPA_POWER = 10
_HASH_DIGITS = 16
_PROBE_POSITION = 0.47  # near the middle of each range
_RESERVED_NAMES = {"family", "kappa", "rho", "lower_bound", "trials", "certificate", "algorithm"}
# The key that selects each kind of rule, and the options that may go with it.
_RULE_OPTIONS = {"range": {"log", "kappa_power"}, "value": {"kappa_power"}, "sweep": set()}
_RULE_KEYS = (*_RULE_OPTIONS, "log", "kappa_power")

Rule = Fixed | Range | Sweep


def read_family(
    name: str,
    table: object,
    *,
    folder: Path,
    kappa_range: tuple[float, float],
    problem_class: str | None,
) -> Family:
    """Return the family (an algorithm with parameter ranges) in a [families.NAME] table.

    A user's algorithm file is looked for in `folder` first. `problem_class`, if given, replaces
    what the algorithm assumes of the objective's functions. Raise InputError if the table is wrong,
    or if a parameter is invalid at an end of `kappa_range`, the range of condition numbers.
    """
    key = f"families.{name}"
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{key!r}: a name is one line of 1 to {MAX_NAME_LENGTH} characters")
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table, as in [families.NAME]")
    algorithm = _read_algorithm(key, table.get("algorithm", "a-admm"), folder)
    if problem_class:
        algorithm = algorithm.on_class(problem_class)
    _check_parameter_names(key, table, [parameter.name for parameter in algorithm.parameters])

    rules = {}
    for parameter in algorithm.parameters:
        rules[parameter.name] = _read_rule(f"{key}.{parameter.name}", table[parameter.name])
    for parameter in algorithm.parameters:
        _check_domain(key, parameter, rules[parameter.name], kappa_range)
    family = Family(name, algorithm.name if algorithm.name in BUILT_IN else algorithm, rules)
    if len(family.ranges) > MAX_SEARCHED:
        raise InputError(f"{key} searches more than the limit of {MAX_SEARCHED} parameters")
    _check_algorithm(algorithm, family, max(kappa_range))
    return family


def _read_algorithm(key: str, name: object, folder: Path) -> Algorithm:
    """Return the built-in algorithm with this name, or load a user's from "FILE.py:FUNCTION"."""
    if not isinstance(name, str):
        raise InputError(f"{key}.algorithm must be a name in quotes, not {name!r}")
    file, _, _ = name.rpartition(":")
    is_in_folder = (folder / file).is_file()
    try:
        return get_algorithm(str(folder / name) if is_in_folder else name)
    except InputError as error:
        raise InputError(f"{key}.algorithm: {error}") from error


def _check_parameter_names(key: str, table: Mapping[str, Any], names: Sequence[str]) -> None:
    """Check that a [families.NAME] table sets exactly these parameters, and none is reserved."""
    unknown = table.keys() - {"algorithm", *names}
    if unknown:
        raise unknown_name(f"key in [{key}]", min(unknown), ["algorithm", *names])
    for name in names:
        if name not in table:
            raise InputError(f"{key}.{name} is missing: give it a value or a range")
    reserved = _RESERVED_NAMES.intersection(names)
    if reserved:
        raise InputError(
            f"{key}: rename the parameter {min(reserved)!r}; best.csv has such a column"
        )


def _check_algorithm(algorithm: Algorithm, family: Family, kappa: float) -> None:
    """Build an algorithm's state-space matrices once, so that a fault shows before any trial."""
    swept = {name: sweep.values[0] for name, sweep in family.sweeps.items()}
    problem = Problem(family, kappa, swept)
    algorithm.exact_system(kappa, problem.parameters_at([_PROBE_POSITION] * len(family.ranges)))


def _read_rule(key: str, entry: object) -> Rule:
    """Read a parameter's TOML entry as a fixed value, a range to search or values to sweep over.

    A bare number is a value, and a bare list is a range. Errors name the entry by `key`.
    """
    if isinstance(entry, Mapping):
        table = entry
    elif isinstance(entry, list):
        table = {"range": entry}
    else:
        table = {"value": entry}
    _check_rule_keys(key, table)
    kappa_power = finite_number(f"{key}.kappa_power", table.get("kappa_power", 0))
    if abs(kappa_power) > _MAX_KAPPA_POWER:
        raise InputError(
            f"{key}.kappa_power must lie in [-{_MAX_KAPPA_POWER}, {_MAX_KAPPA_POWER}], "
            f"not {kappa_power:g}"
        )
    if "value" in table:
        return Fixed(finite_number(key, table["value"]), kappa_power)
    if "sweep" in table:
        return _read_sweep(key, table["sweep"])
    return _read_range(key, table, kappa_power)


def _check_rule_keys(key: str, table: Mapping[str, Any]) -> None:
    """Check that a parameter's TOML table has exactly one of "value", "range" and "sweep".

    Any other key must be an option that goes with that one, as "log" does with "range".
    """
    unknown = table.keys() - set(_RULE_KEYS)
    if unknown:
        raise unknown_name(f"key in {key}", min(unknown), _RULE_KEYS)
    kinds = [kind for kind in _RULE_OPTIONS if kind in table]
    if len(kinds) != 1:
        raise InputError(f"{key} needs exactly one of value, range and sweep")
    (kind,) = kinds
    misplaced = table.keys() - {kind, *_RULE_OPTIONS[kind]}
    if misplaced:
        raise InputError(f"{key}.{min(misplaced)} does not go with {kind}; remove it")


def _read_sweep(key: str, entry: object) -> Sweep:
    if not isinstance(entry, list):
        raise InputError(f"{key}.sweep must be a list of numbers")
    values = sorted({finite_number(f"{key}.sweep", value) for value in entry})
    if len(values) < 2:
        raise InputError(f"{key}.sweep needs at least two different values")
    return Sweep(tuple(values))


def _read_range(key: str, table: Mapping[str, Any], kappa_power: float) -> Range | Fixed:
    """Return the range in a parameter's table, or a fixed value if its two ends are equal."""
    low, high = read_interval(f"{key}.range", table["range"])
    log = table.get("log", False)
    if not isinstance(log, bool):
        raise InputError(f"{key}.log must be true or false, not {log!r}")
    if log and low <= 0:
        raise InputError(f"{key}.range must be positive with log = true, not start at {low:g}")
    if low == high:
        return Fixed(low, kappa_power)
    return Range(low, high, log=log, kappa_power=kappa_power)


def read_interval(key: str, value: object) -> tuple[float, float]:
    """Return `value` as two finite numbers with low ≤ high, or raise an InputError naming `key`."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{key} must be two numbers, as in [1, 10], not {value!r:.60}")
    low, high = (finite_number(key, end) for end in value)
    if low > high:
        raise InputError(f"{key} is reversed: give the low end first, {high:g} then {low:g}")
    return low, high


def _check_domain(
    key: str, parameter: Parameter, rule: Rule, kappa_range: tuple[float, float]
) -> None:
    """Raise InputError if `rule` (a value, range or list) allows an invalid parameter value."""
    values = _extreme_values(rule, kappa_range)
    try:
        for value in values:
            parameter.checked(value)
    except InputError as error:
        raise InputError(f"{key}.{error}") from error


def _extreme_values(rule: Rule, kappa_range: tuple[float, float]) -> list[float]:
    """Return values that include the least and the greatest that `rule` allows a parameter.

    A fixed value or a range may scale with a power of the condition number, in `kappa_range`.
    """
    if isinstance(rule, Sweep):
        return list(rule.values)
    ends = (rule.low, rule.high) if isinstance(rule, Range) else (rule.value,)
    return [end * kappa**rule.kappa_power for end in ends for kappa in kappa_range]


def family_table(family: Family) -> dict[str, Any]:
    """Return a family (an algorithm with parameter ranges) as a dictionary, for the file run.json.

    The name of a user's algorithm is followed by a hash of its source, so that an edit is noticed.
    """
    algorithm = get_algorithm(family.algorithm)
    table: dict[str, Any] = {"algorithm": algorithm.name}
    if isinstance(algorithm, CustomAlgorithm):
        digest = sha256(algorithm.source.encode()).hexdigest()[:_HASH_DIGITS]
        table["algorithm"] += f" (sha256 {digest})"
    for name, rule in family.parameters.items():
        table[name] = _rule_table(rule)
    return table


def _rule_table(rule: Rule) -> dict[str, Any]:
    if isinstance(rule, Range):
        return {"range": [rule.low, rule.high], "log": rule.log, "kappa_power": rule.kappa_power}
    if isinstance(rule, Sweep):
        return {"sweep": list(rule.values)}
    return asdict(rule)
